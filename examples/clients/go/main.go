// Submits an instance to anysched, follows its incumbents and writes the final solution.
package main

//go:generate buf generate

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"log"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"time"

	"google.golang.org/genproto/googleapis/rpc/errdetails"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/credentials/insecure"
	_ "google.golang.org/grpc/health" // Without it, healthCheckConfig is silently ignored.
	"google.golang.org/grpc/keepalive"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/types/known/durationpb"

	pb "example/client/gen/anysched/v1"
)

const attempts = 60

var addresses = strings.Split(cmp.Or(os.Getenv("ANYSCHED_ADDRESS"), "127.0.0.1:7470"), ",")

var options = []grpc.DialOption{
	// A solution of 64 MiB, and the task around it.
	grpc.WithDefaultCallOptions(grpc.MaxCallRecvMsgSize(80 << 20)),
	// Without pings, a watch on a machine that has died waits for ever.
	grpc.WithKeepaliveParams(keepalive.ClientParameters{Time: 10 * time.Second, Timeout: time.Minute}),
	// Of a DNS name's addresses, only the leader's gets calls.
	grpc.WithDefaultServiceConfig(`{
		"loadBalancingConfig": [{"round_robin": {}}],
		"healthCheckConfig": {"serviceName": "anysched.v1.SchedulerService"}
	}`),
}

func main() {
	log.SetFlags(0)
	if len(os.Args) != 5 {
		log.Fatal("usage: client PROBLEM INSTANCE SECONDS OUTPUT")
	}
	if err := solve(os.Args[1], os.Args[2], os.Args[3], os.Args[4]); err != nil {
		for _, detail := range status.Convert(err).Details() {
			if info, ok := detail.(*errdetails.ErrorInfo); ok {
				log.Fatalf("refused (%s): %s", info.Reason, status.Convert(err).Message())
			}
		}
		log.Fatal(printable(err.Error()))
	}
}

func solve(problem, file, within, output string) error {
	seconds, err := strconv.ParseFloat(within, 64)
	if err != nil {
		return fmt.Errorf("%q is not a number of seconds", within)
	}
	instance, err := os.ReadFile(file)
	if err != nil {
		return err
	}
	transport := insecure.NewCredentials()
	if authority := os.Getenv("ANYSCHED_TLS_CA"); authority != "" {
		if transport, err = credentials.NewClientTLSFromFile(authority, ""); err != nil {
			return err
		}
	}
	options = append(options, grpc.WithTransportCredentials(transport))
	ctx := context.Background()
	if token := os.Getenv("ANYSCHED_TOKEN"); token != "" {
		ctx = metadata.AppendToOutgoingContext(ctx, "authorization", "Bearer "+token)
	}

	request := &pb.SubmitTaskRequest{
		Problem:               problem,
		Instance:              instance,
		RequestedResponseTime: durationpb.New(time.Duration(seconds * float64(time.Second))),
		DisplayName:           filepath.Base(file),
		RequestId:             rand.Text(), // Made once, so that a retry makes no second task.
	}
	submitted, err := retry(func(client pb.SchedulerServiceClient) (*pb.SubmitTaskResponse, error) {
		return client.SubmitTask(ctx, request)
	})
	if err != nil {
		return err
	}
	id := submitted.Task.Id
	fmt.Println("task", id)

	best := math.NaN()
	task, err := retry(func(client pb.SchedulerServiceClient) (*pb.Task, error) {
		stream, err := client.WatchTask(ctx, &pb.WatchTaskRequest{Id: id})
		if err != nil {
			return nil, err
		}
		for {
			update, err := stream.Recv()
			if errors.Is(err, io.EOF) {
				final, err := client.GetTask(ctx, &pb.GetTaskRequest{Id: id, IncludeSolution: true})
				return final.GetTask(), err
			} else if err != nil {
				return nil, err
			}
			if objective := update.Task.Objective; objective != nil && *objective != best {
				best = *objective
				fmt.Println("objective", best)
			}
		}
	})
	for _, warning := range task.GetWarnings() {
		log.Println("warning:", printable(warning))
	}
	switch {
	case err != nil:
		return err
	case task.State == pb.TaskState_TASK_STATE_FAILED:
		return fmt.Errorf("failed (%s): %s", task.Error.Code, task.Error.Message)
	case task.State == pb.TaskState_TASK_STATE_CANCELLED:
		return errors.New("the task was cancelled")
	}
	fmt.Println(task.StatusMessage)
	return os.WriteFile(output, task.Solution, 0o666)
}

// retry repeats a call after UNAVAILABLE, on a new connection: the old one may lead to a standby.
func retry[T any](call func(pb.SchedulerServiceClient) (T, error)) (result T, err error) {
	for attempt := 1; ; attempt++ {
		connection, err := grpc.NewClient(strings.TrimSpace(addresses[0]), options...)
		if err != nil {
			return result, err
		}
		result, err = call(pb.NewSchedulerServiceClient(connection))
		connection.Close()
		if status.Code(err) != codes.Unavailable || attempt == attempts {
			return result, err
		}
		log.Println("retrying:", status.Convert(err).Message())
		addresses = append(addresses[1:], addresses[0])
		time.Sleep(time.Duration(min(attempt, 10)) * 100 * time.Millisecond)
	}
}

// printable keeps a solver's words from steering the terminal.
func printable(text string) string {
	return regexp.MustCompile(`\p{Cc}`).ReplaceAllString(text, "?")
}

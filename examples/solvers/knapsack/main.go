// A knapsack solver that speaks anysched's pipe protocol. This file is the protocol.
package main

import (
	"bufio"
	"encoding/json"
	"io"
	"log"
	"os"
	"sync/atomic"
)

type request struct {
	Type          string `json:"type"`
	Run           int    `json:"run"`
	Seed          uint64 `json:"seed"`
	InstanceSize  int    `json:"instance_size"`
	WarmStartSize int    `json:"warm_start_size"`
	ResumeSize    int    `json:"resume_size"`

	instance []byte
	stop     atomic.Bool
}

type message map[string]any

func main() {
	requests := make(chan *request, 1)
	go read(requests)
	send(message{"type": "ready", "protocol": 1}, nil)
	for request := range requests {
		if request.Type == "describe" {
			describe(request)
		} else {
			solve(request)
		}
	}
}

// read has a goroutine of its own, so that a stop is seen during the search.
func read(requests chan<- *request) {
	input := bufio.NewReader(os.Stdin)
	current := new(request)
	for {
		line, err := input.ReadBytes('\n')
		if err == io.EOF {
			os.Exit(0)
		}
		check(err)
		next := new(request)
		check(json.Unmarshal(line, next))
		next.instance = make([]byte, next.InstanceSize)
		_, err = io.ReadFull(input, next.instance)
		check(err)
		// This solver always begins afresh, but the bytes must still be read.
		_, err = input.Discard(next.WarmStartSize + next.ResumeSize)
		check(err)

		switch next.Type {
		case "describe", "solve":
			current = next
			requests <- next
		case "stop":
			if next.Run == current.Run {
				current.stop.Store(true)
			}
		}
	}
}

func describe(request *request) {
	problem, err := parse(request.instance)
	if err != nil {
		send(message{"type": "description", "invalid": err.Error()}, nil)
		return
	}
	count := len(problem.items)
	features := message{"items": count}
	send(message{"type": "description", "features": features, "worst_case_ms": 1000 + 10*count}, nil)
}

func solve(request *request) {
	// A client that supplies its own features skips describe, so check the instance here too.
	problem, err := parse(request.instance)
	if err != nil {
		send(message{"type": "done", "run": request.Run, "status": "invalid", "message": err.Error()}, nil)
		return
	}
	problem.search(request.Seed, request.stop.Load, func(value int64, chosen []int) {
		solution, err := json.Marshal(chosen)
		check(err)
		send(message{
			"type": "incumbent", "run": request.Run, "objective": value, "sense": "max",
			"solution_size": len(solution),
		}, solution)
	})
	send(message{"type": "done", "run": request.Run, "status": "stopped"}, nil)
}

// send needs no flush, since os.Stdout has no buffer.
func send(header message, payload []byte) {
	check(json.NewEncoder(os.Stdout).Encode(header))
	_, err := os.Stdout.Write(payload)
	check(err)
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

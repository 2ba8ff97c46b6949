package example;

import static java.util.concurrent.TimeUnit.MILLISECONDS;
import static java.util.concurrent.TimeUnit.SECONDS;

import com.google.protobuf.ByteString;
import com.google.protobuf.Duration;
import com.google.rpc.ErrorInfo;
import io.anysched.v1.GetTaskRequest;
import io.anysched.v1.SchedulerServiceGrpc;
import io.anysched.v1.SchedulerServiceGrpc.SchedulerServiceBlockingStub;
import io.anysched.v1.SubmitTaskRequest;
import io.anysched.v1.Task;
import io.anysched.v1.WatchTaskRequest;
import io.grpc.ChannelCredentials;
import io.grpc.Grpc;
import io.grpc.InsecureChannelCredentials;
import io.grpc.ManagedChannel;
import io.grpc.Metadata;
import io.grpc.Status;
import io.grpc.StatusRuntimeException;
import io.grpc.TlsChannelCredentials;
import io.grpc.protobuf.StatusProto;
import io.grpc.stub.MetadataUtils;
import java.io.File;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.UUID;
import java.util.function.Function;

/** Submits an instance to anysched, follows its incumbents and writes the final solution. */
public final class Client {
  private static final int ATTEMPTS = 60;

  private final List<String> addresses =
      Arrays.asList(System.getenv().getOrDefault("ANYSCHED_ADDRESS", "127.0.0.1:7470").split(","));
  private double best = Double.NaN;

  public static void main(String[] args) throws Exception {
    if (args.length != 4) {
      fail("usage: client PROBLEM INSTANCE SECONDS OUTPUT");
    }
    try {
      new Client().solve(args[0], Path.of(args[1]), Double.parseDouble(args[2]), Path.of(args[3]));
    } catch (StatusRuntimeException error) {
      var status = StatusProto.fromThrowable(error);
      for (var detail : status.getDetailsList()) {
        if (detail.is(ErrorInfo.class)) {
          fail("refused (" + detail.unpack(ErrorInfo.class).getReason() + "): " + status.getMessage());
        }
      }
      fail(describe(error));
    } catch (NumberFormatException error) {
      fail('"' + args[2] + "\" is not a number of seconds");
    } catch (IOException error) {
      fail(error.toString());
    }
  }

  private void solve(String problem, Path file, double seconds, Path output)
      throws IOException, InterruptedException {
    var request =
        SubmitTaskRequest.newBuilder()
            .setProblem(problem)
            .setInstance(ByteString.copyFrom(Files.readAllBytes(file)))
            .setRequestedResponseTime(
                Duration.newBuilder().setSeconds((long) seconds).setNanos((int) (seconds % 1 * 1e9)))
            .setDisplayName(file.getFileName().toString())
            // Made once, so that a retry makes no second task.
            .setRequestId(UUID.randomUUID().toString())
            .build();
    String id = retry(stub -> stub.submitTask(request)).getTask().getId();
    System.out.println("task " + id);

    Task task = retry(stub -> follow(stub, id));
    task.getWarningsList().forEach(warning -> complain("warning: " + warning));
    switch (task.getState()) {
      case TASK_STATE_FAILED ->
          fail("failed (" + task.getError().getCode() + "): " + task.getError().getMessage());
      case TASK_STATE_CANCELLED -> fail("the task was cancelled");
      default -> {
        System.out.println(task.getStatusMessage());
        Files.write(output, task.getSolution().toByteArray());
      }
    }
  }

  private Task follow(SchedulerServiceBlockingStub stub, String id) {
    var updates = stub.watchTask(WatchTaskRequest.newBuilder().setId(id).build());
    while (updates.hasNext()) {
      Task task = updates.next().getTask();
      if (task.hasObjective() && task.getObjective() != best) {
        best = task.getObjective();
        System.out.println("objective " + best);
      }
    }
    return stub.getTask(GetTaskRequest.newBuilder().setId(id).setIncludeSolution(true).build())
        .getTask();
  }

  /** Repeats a call after UNAVAILABLE, on a new connection: the old one may lead to a standby. */
  private <T> T retry(Function<SchedulerServiceBlockingStub, T> call)
      throws IOException, InterruptedException {
    var headers = new Metadata();
    String token = System.getenv().getOrDefault("ANYSCHED_TOKEN", "");
    if (!token.isEmpty()) {
      headers.put(
          Metadata.Key.of("authorization", Metadata.ASCII_STRING_MARSHALLER), "Bearer " + token);
    }
    for (int attempt = 1; ; attempt++) {
      ManagedChannel channel = dial(addresses.get(0).trim());
      try {
        return call.apply(
            SchedulerServiceGrpc.newBlockingStub(channel)
                .withInterceptors(MetadataUtils.newAttachHeadersInterceptor(headers)));
      } catch (StatusRuntimeException error) {
        if (error.getStatus().getCode() != Status.Code.UNAVAILABLE || attempt == ATTEMPTS) {
          throw error;
        }
        complain("retrying: " + describe(error));
      } finally {
        channel.shutdownNow();
      }
      Collections.rotate(addresses, -1);
      MILLISECONDS.sleep(100 * Math.min(attempt, 10));
    }
  }

  private static ManagedChannel dial(String address) throws IOException {
    String authority = System.getenv().getOrDefault("ANYSCHED_TLS_CA", "");
    ChannelCredentials transport =
        authority.isEmpty()
            ? InsecureChannelCredentials.create()
            : TlsChannelCredentials.newBuilder().trustManager(new File(authority)).build();
    return Grpc.newChannelBuilder(address, transport)
        // A solution of 64 MiB, and the task around it.
        .maxInboundMessageSize(80 << 20)
        // Without pings, a watch on a machine that has died waits for ever.
        .keepAliveTime(10, SECONDS)
        .keepAliveTimeout(60, SECONDS)
        // Of a DNS name's addresses, only the leader's gets calls. This needs grpc-services.
        .defaultServiceConfig(
            Map.of(
                "loadBalancingConfig", List.of(Map.of("round_robin", Map.of())),
                "healthCheckConfig", Map.of("serviceName", SchedulerServiceGrpc.SERVICE_NAME)))
        .build();
  }

  /** Of a failure to connect, the message says only "io exception". */
  private static String describe(StatusRuntimeException error) {
    return error.getMessage() + (error.getCause() == null ? "" : ": " + error.getCause());
  }

  /** A solver's words must not steer the terminal. */
  private static void complain(String message) {
    System.err.println(message.replaceAll("\\p{Cc}", "?"));
  }

  private static void fail(String message) {
    complain(message);
    System.exit(1);
  }
}

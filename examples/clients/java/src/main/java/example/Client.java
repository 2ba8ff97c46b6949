package example;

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
import io.grpc.Grpc;
import io.grpc.InsecureChannelCredentials;
import io.grpc.ManagedChannel;
import io.grpc.Metadata;
import io.grpc.Status;
import io.grpc.StatusRuntimeException;
import io.grpc.protobuf.StatusProto;
import io.grpc.stub.MetadataUtils;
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
      fail(error.getMessage());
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
  private <T> T retry(Function<SchedulerServiceBlockingStub, T> call) throws InterruptedException {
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
        System.err.println("retrying: " + error.getStatus().getDescription());
      } finally {
        channel.shutdownNow();
      }
      Collections.rotate(addresses, -1);
      SECONDS.sleep(1);
    }
  }

  private static ManagedChannel dial(String address) {
    var shuffle = Map.of("pick_first", Map.of("shuffleAddressList", true));
    return Grpc.newChannelBuilder(address, InsecureChannelCredentials.create())
        // A solution of 64 MiB, and the task around it.
        .maxInboundMessageSize(80 << 20)
        // Without pings, a watch on a machine that has died waits for ever.
        .keepAliveTime(10, SECONDS)
        .keepAliveTimeout(10, SECONDS)
        // The leader may be at any address of a DNS name.
        .defaultServiceConfig(Map.of("loadBalancingConfig", List.of(shuffle)))
        .build();
  }

  private static void fail(String message) {
    System.err.println(message);
    System.exit(1);
  }
}

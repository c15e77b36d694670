import { program, type Language, type Recipe } from './recipe.js';

const ENCODERS = {
  hex: 'HexFormat.of().formatHex',
  base64: 'Base64.getEncoder().encodeToString',
  base64url: 'Base64.getUrlEncoder().withoutPadding().encodeToString',
};

function inJava({
  algorithm,
  encoding,
  key,
  separator,
  handshake,
  signed,
  expected,
  given,
  time,
}: Recipe): string {
  const name = `"Hmac${algorithm.toUpperCase()}"`;
  return program(
    `import static java.nio.charset.StandardCharsets.UTF_8;

import com.sun.net.httpserver.*;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.security.*;
import java.util.*;
import java.util.regex.Pattern;
import javax.crypto.Mac;
import javax.crypto.spec.SecretKeySpec;

public class Receiver {
  static String header(Headers headers, String name) {
    return Objects.requireNonNullElse(headers.getFirst(name), "");
  }

  static boolean isSigned(Headers headers, byte[] body) throws GeneralSecurityException {`,
    time &&
      `    String sentAt = ${time};
    if (!sentAt.matches("[0-9]{1,12}") || Math.abs(System.currentTimeMillis() / 1000 - Long.parseLong(sentAt)) > 300)
      return false;`,
    `    String secret = System.getenv("SECRET");
    byte[] key = ${key === 'whsec' ? 'secret.startsWith("whsec_") ? Base64.getDecoder().decode(secret.substring(6)) : ' : ''}secret.getBytes(UTF_8);
    Mac mac = Mac.getInstance(${name});
    mac.init(new SecretKeySpec(key, ${name}));`,
    ...signed.map((part) => `    mac.update(${part === 'body' ? part : `${part}.getBytes(UTF_8)`});`),
    `    String digest = ${ENCODERS[encoding]}(mac.doFinal());
    byte[] expected = (${expected}).getBytes(UTF_8);
    String[] given = ${separator === null ? `{${given}}` : `${given}.split(Pattern.quote(${JSON.stringify(separator)}))`};
    return Arrays.stream(given).anyMatch(one -> MessageDigest.isEqual(one.getBytes(UTF_8), expected));
  }

  static void receive(HttpExchange exchange) throws IOException {
    try (exchange) {`,
    handshake === 'cloudevents' &&
      `      if (exchange.getRequestMethod().equals("OPTIONS")) {
        exchange.getResponseHeaders().set("WebHook-Allowed-Origin", "*");
        exchange.sendResponseHeaders(200, -1);
        return;
      }`,
    `      byte[] body = exchange.getRequestBody().readNBytes(16 << 20);
      if (!isSigned(exchange.getRequestHeaders(), body)) {
        exchange.sendResponseHeaders(401, -1);
        return;
      }`,
    handshake === 'event-grid' &&
      `      var code = Pattern.compile("\\"validationCode\\":(\\"[^\\"]*\\")").matcher(new String(body, UTF_8));
      if (header(exchange.getRequestHeaders(), "aeg-event-type").equals("SubscriptionValidation") && code.find()) {
        exchange.sendResponseHeaders(200, 0);
        exchange.getResponseBody().write(("{\\"validationResponse\\":" + code.group(1) + "}").getBytes(UTF_8));
        return;
      }`,
    `      System.out.println(new String(body, UTF_8));
      exchange.sendResponseHeaders(200, -1);
    } catch (GeneralSecurityException error) {
      throw new IOException(error);
    }
  }

  public static void main(String[] args) throws IOException {
    int port = Integer.parseInt(System.getenv().getOrDefault("PORT", "3000"));
    var server = HttpServer.create(new InetSocketAddress(System.getenv().getOrDefault("HOST", "0.0.0.0"), port), 0);
    server.createContext("/", Receiver::receive);
    server.start();
  }
}`,
  );
}

const PRODUCER = `import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.net.*;
import java.net.http.*;
import java.time.Duration;
import java.util.UUID;

public class Producer {
  public static void main(String[] args) throws InterruptedException {
    // With an id of its own, an event that is sent again is still one event.
    String event = """
        {"id": "%s", "type": "order.shipped", "key": "ord_123", "data": {"shipping_method": "express"}}
        """.formatted(UUID.randomUUID());
    String tenant = URLEncoder.encode(System.getenv("HOOKYARD_TENANT"), UTF_8);
    var request = HttpRequest.newBuilder(URI.create(System.getenv("HOOKYARD_URL") + "/v1/tenants/" + tenant + "/events"))
        .header("Authorization", "Bearer " + System.getenv("HOOKYARD_API_KEY"))
        .header("Content-Type", "application/json")
        .timeout(Duration.ofSeconds(30))
        .POST(HttpRequest.BodyPublishers.ofString(event))
        .build();
    var client = HttpClient.newBuilder().version(HttpClient.Version.HTTP_1_1).build();

    for (int attempt = 0; attempt < 5; attempt++) {
      try {
        var answer = client.send(request, HttpResponse.BodyHandlers.ofString());
        if (answer.statusCode() == 202) {
          System.out.println("Published " + answer.body());
          return;
        }
        if (answer.statusCode() < 500 && answer.statusCode() != 429) throw new IllegalStateException(answer.body());
      } catch (IOException error) {
        System.err.println(error);
      }
      Thread.sleep(1000L << attempt);
    }
    throw new IllegalStateException("Hookyard is away.");
  }
}
`;

export const java: Language = {
  files: { receiver: 'Receiver.java', producer: 'Producer.java' },
  command: 'java',
  header: (name) => `header(headers, ${name})`,
  receiver: inJava,
  producer: PRODUCER,
};

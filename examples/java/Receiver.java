import static java.nio.charset.StandardCharsets.UTF_8;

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

  static boolean isSigned(Headers headers, byte[] body) throws GeneralSecurityException {
    String sentAt = header(headers, "webhook-timestamp");
    if (!sentAt.matches("[0-9]{1,12}") || Math.abs(System.currentTimeMillis() / 1000 - Long.parseLong(sentAt)) > 300)
      return false;
    String secret = System.getenv("SECRET");
    byte[] key = secret.startsWith("whsec_") ? Base64.getDecoder().decode(secret.substring(6)) : secret.getBytes(UTF_8);
    Mac mac = Mac.getInstance("HmacSHA256");
    mac.init(new SecretKeySpec(key, "HmacSHA256"));
    mac.update(header(headers, "webhook-id").getBytes(UTF_8));
    mac.update(".".getBytes(UTF_8));
    mac.update(header(headers, "webhook-timestamp").getBytes(UTF_8));
    mac.update(".".getBytes(UTF_8));
    mac.update(body);
    String digest = Base64.getEncoder().encodeToString(mac.doFinal());
    byte[] expected = ("v1," + digest).getBytes(UTF_8);
    String[] given = header(headers, "webhook-signature").split(Pattern.quote(" "));
    return Arrays.stream(given).anyMatch(one -> MessageDigest.isEqual(one.getBytes(UTF_8), expected));
  }

  static void receive(HttpExchange exchange) throws IOException {
    try (exchange) {
      byte[] body = exchange.getRequestBody().readNBytes(16 << 20);
      if (!isSigned(exchange.getRequestHeaders(), body)) {
        exchange.sendResponseHeaders(401, -1);
        return;
      }
      System.out.println(new String(body, UTF_8));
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
}

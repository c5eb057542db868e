import com.sun.mail.util.*;
import java.io.*;
import java.nio.charset.StandardCharsets;
import java.util.HexFormat;
import java.util.function.UnaryOperator;
import javax.mail.internet.MimeUtility;

/** For each line "encode|decode FORM xHEX" prints JavaMail's result as "xHEX", or "!" if it refuses. */
public class MailAnswers {
  static byte[] encode(String form, byte[] data) throws IOException {
    if (form.startsWith("text")) {
      String[] parts = form.split(":");
      return MimeUtility.encodeText(new String(data, StandardCharsets.UTF_8), parts[1], parts[2]).getBytes(StandardCharsets.UTF_8);
    }
    ByteArrayOutputStream sink = new ByteArrayOutputStream();
    UnaryOperator<OutputStream> filter = switch (form) {
      case "base64" -> BASE64EncoderStream::new;
      case "qp" -> QPEncoderStream::new;
      default -> out -> new QEncoderStream(out, form.equals("q-word"));
    };
    try (OutputStream out = filter.apply(sink)) {
      out.write(data);
    }
    return sink.toByteArray();
  }

  static byte[] decode(String form, byte[] data) throws IOException {
    if (form.startsWith("text")) {
      return MimeUtility.decodeText(new String(data, StandardCharsets.UTF_8)).getBytes(StandardCharsets.UTF_8);
    }
    InputStream source = new ByteArrayInputStream(data);
    InputStream in = form.equals("base64") ? new BASE64DecoderStream(source)
        : form.startsWith("qp") ? new QPDecoderStream(source) : new QDecoderStream(source);
    ByteArrayOutputStream sink = new ByteArrayOutputStream();
    for (int next; (next = in.read()) >= 0; ) sink.write(next);
    return sink.toByteArray();
  }

  public static void main(String[] args) {
    new BufferedReader(new InputStreamReader(System.in)).lines().forEach(line -> {
      String[] words = line.split(" ");
      byte[] data = HexFormat.of().parseHex(words[2].substring(1));
      try {
        byte[] result = words[0].equals("encode") ? encode(words[1], data) : decode(words[1], data);
        System.out.println("x" + HexFormat.of().formatHex(result));
      } catch (IOException refusal) {
        System.out.println("!");
      }
    });
  }
}

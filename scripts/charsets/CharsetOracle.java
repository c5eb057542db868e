import java.io.BufferedReader;
import java.io.InputStreamReader;
import java.io.PrintWriter;
import java.nio.Buffer;
import java.nio.ByteBuffer;
import java.nio.CharBuffer;
import java.nio.charset.Charset;
import java.nio.charset.CharsetDecoder;
import java.nio.charset.CharsetEncoder;
import java.nio.charset.CoderResult;
import java.nio.charset.CodingErrorAction;
import java.util.HexFormat;
import java.util.TreeSet;
import java.util.function.Function;

/**
 * Answers each line of its input with one line. Bytes, and text as big-endian code units, are hexadecimal.
 * The lines are "describe CHARSET" and "decode|encode CHARSET ACTION STEP INPUT"; see cases.ts.
 */
public class CharsetOracle {
  static final HexFormat HEX = HexFormat.of();

  public static void main(String[] args) throws Exception {
    BufferedReader in = new BufferedReader(new InputStreamReader(System.in));
    try (PrintWriter out = new PrintWriter(System.out)) {
      for (String line; (line = in.readLine()) != null; ) out.println(answer(line.split(" ", -1)));
    }
  }

  static String answer(String[] words) throws Exception {
    Charset charset = Charset.forName(words[1]);
    CharsetDecoder decoder = charset.newDecoder();
    CharsetEncoder encoder = charset.newEncoder();
    if (words[0].equals("describe")) {
      return String.join("|", charset.name(), String.join(" ", new TreeSet<>(charset.aliases())),
          "" + decoder.averageCharsPerByte(), "" + decoder.maxCharsPerByte(),
          "" + encoder.averageBytesPerChar(), "" + encoder.maxBytesPerChar(),
          HEX.formatHex(encoder.replacement()));
    }
    CodingErrorAction action = switch (words[2]) {
      case "REPORT" -> CodingErrorAction.REPORT;
      case "REPLACE" -> CodingErrorAction.REPLACE;
      default -> CodingErrorAction.IGNORE;
    };
    int step = Integer.parseInt(words[3]);
    ByteBuffer bytes = ByteBuffer.wrap(HEX.parseHex(words[4]));
    ByteBuffer output = ByteBuffer.allocate(4 * bytes.capacity() + 16);
    String stops;
    if (words[0].equals("decode")) {
      CharBuffer text = output.asCharBuffer();
      decoder.onMalformedInput(action).onUnmappableCharacter(action);
      stops = feed(bytes, step, isEnd -> decoder.decode(bytes, text, isEnd));
      decoder.flush(text);
      output.position(2 * text.position());
    } else {
      CharBuffer text = CharBuffer.allocate(bytes.capacity() / 2).put(bytes.asCharBuffer()).flip();
      encoder.onMalformedInput(action).onUnmappableCharacter(action);
      stops = feed(text, step, isEnd -> encoder.encode(text, output, isEnd));
      encoder.flush(output);
    }
    return HEX.formatHex(output.array(), 0, output.position()) + stops;
  }

  /** Reveals the input a step at a time, skips what is reported, and lists where each call stopped. */
  static String feed(Buffer input, int step, Function<Boolean, CoderResult> call) {
    StringBuilder stops = new StringBuilder();
    input.limit(0);
    for (boolean isEnd = false; !isEnd; ) {
      input.limit(Math.min(input.limit() + step, input.capacity()));
      isEnd = input.limit() == input.capacity();
      while (true) {
        CoderResult result = call.apply(isEnd);
        stops.append(" ").append(result).append("@").append(input.position());
        if (!result.isError()) break;
        input.position(input.position() + result.length());
      }
    }
    return stops.toString();
  }
}

import java.io.EOFException;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.nio.ByteBuffer;
import java.nio.channels.SocketChannel;
import java.nio.charset.StandardCharsets;

/** Connects to a port on loopback, sends a greeting, and returns each frame reversed until the input ends. */
public class FrameClient {
  public static void main(String[] args) throws IOException {
    try (SocketChannel channel = SocketChannel.open(new InetSocketAddress("127.0.0.1", Integer.parseInt(args[0])))) {
      send(channel, StandardCharsets.UTF_8.encode("Gr\u00fc\u00dfe from Java"));
      for (ByteBuffer header = ByteBuffer.allocate(4); fill(channel, header.clear()); ) {
        ByteBuffer message = ByteBuffer.allocate(header.getInt(0));
        if (!fill(channel, message)) throw new EOFException();
        ByteBuffer reversed = ByteBuffer.allocate(message.capacity());
        for (int i = message.capacity() - 1; i >= 0; i--) reversed.put(message.get(i));
        send(channel, reversed.flip());
      }
    }
  }

  static boolean fill(SocketChannel channel, ByteBuffer buffer) throws IOException {
    while (buffer.hasRemaining()) if (channel.read(buffer) < 0) return false;
    return true;
  }

  static void send(SocketChannel channel, ByteBuffer message) throws IOException {
    ByteBuffer[] frame = {ByteBuffer.allocate(4).putInt(0, message.remaining()), message};
    while (frame[0].hasRemaining() || message.hasRemaining()) channel.write(frame);
  }
}

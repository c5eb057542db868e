import java.io.*;

/** For each line "WORK PATH COUNT" prints the nanoseconds for one operation, and a checksum. */
public class StreamsPeer {
  static int sumBytes(InputStream in, int count) throws IOException {
    int sum = 0;
    for (int i = 0; i < count; i++) sum += in.read();
    return sum;
  }

  static int sumInts(DataInputStream in, int count) throws IOException {
    int sum = 0;
    for (int i = 0; i < count; i++) sum += in.readInt();
    return sum;
  }

  public static void main(String[] args) throws IOException {
    BufferedReader commands = new BufferedReader(new InputStreamReader(System.in));
    for (String line; (line = commands.readLine()) != null; ) {
      String[] words = line.split(" ");
      int count = Integer.parseInt(words[2]);
      int run = 4096;
      int sum = 0;
      long start = System.nanoTime();
      try (InputStream in = new BufferedInputStream(new FileInputStream(words[1]))) {
        DataInputStream data = new DataInputStream(in);
        boolean bytes = words[0].equals("read");
        for (int done = 0; done < count; done += run) sum += bytes ? sumBytes(in, run) : sumInts(data, run);
      }
      System.out.println((double) (System.nanoTime() - start) / count + " " + sum);
    }
  }
}

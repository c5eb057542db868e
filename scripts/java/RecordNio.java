import static java.nio.file.StandardOpenOption.*;

import java.lang.reflect.*;
import java.nio.*;
import java.nio.channels.*;
import java.nio.file.*;
import java.util.*;
import java.util.stream.*;

/**
 * Makes random calls on Java's buffers and file channels, and prints what happens: one scenario a line, as JSON.
 * The methods are found by reflection, so every overload is there. test/java/replay.ts reads the format.
 * Arguments: a seed and the number of scenarios.
 */
public class RecordNio {
  static final Set<String> LEFT_OUT =
      Set.of("getClass", "wait", "notify", "notifyAll", "chars", "codePoints", "isLoaded", "load", "lock");
  static final Set<String> LEFT_OUT_OF_CHANNELS = Set.of("equals", "hashCode", "toString");
  static final Class<?>[] BUFFERS = {
    MappedByteBuffer.class, ByteBuffer.class, CharBuffer.class, ShortBuffer.class,
    IntBuffer.class, LongBuffer.class, FloatBuffer.class, DoubleBuffer.class
  };
  static final Class<?>[] ELEMENTS = {
    byte.class, byte.class, char.class, short.class, int.class, long.class, float.class, double.class
  };
  static final double[] SPECIAL = {0.0, -0.0, Double.NaN, Double.POSITIVE_INFINITY, Double.NEGATIVE_INFINITY, 3e9, -1.5};

  static Random random;
  static Path directory;
  /** The objects of a scenario, which calls refer to by their place here. */
  static final List<Object> pool = new ArrayList<>();
  static final List<Buffer> roots = new ArrayList<>();
  static final List<Path> files = new ArrayList<>();
  static final List<String> steps = new ArrayList<>();

  static <T> T pick(List<T> choices) { return choices.get(random.nextInt(choices.size())); }
  static boolean oneIn(int n) { return random.nextInt(n) == 0; }
  static String list(Stream<String> items) { return items.collect(Collectors.joining(",", "[", "]")); }
  static String list(Object... items) { return list(Arrays.stream(items).map(String::valueOf)); }
  static String quote(String text) {
    return text.chars().mapToObj(c -> c > 34 && c < 92 || c > 92 && c < 127 ? "" + (char) c : String.format("\\u%04x", c))
        .collect(Collectors.joining("", "\"", "\""));
  }

  static int kindOf(Object buffer) {
    return IntStream.range(0, BUFFERS.length).filter(i -> BUFFERS[i].isInstance(buffer) && (i > 0 || !files.isEmpty())).findFirst().getAsInt();
  }

  static int idOf(Object object) {
    for (int id = 0; id < pool.size(); id++) if (pool.get(id) == object) return id;
    pool.add(object);
    return pool.size() - 1;
  }

  static String encode(Object value, boolean longAsNumber) {
    if (value == null || value instanceof Boolean) return String.valueOf(value);
    if (value instanceof Buffer || value instanceof FileChannel) return "{\"id\":" + idOf(value) + "}";
    if (value instanceof Character c) return "" + (int) c;
    if (value instanceof Long && !longAsNumber) return "{\"long\":\"" + value + "\"}";
    if (value instanceof Float || value instanceof Double) return "{\"float\":\"" + ((Number) value).doubleValue() + "\"}";
    if (value instanceof Number) return value.toString();
    if (!value.getClass().isArray()) return quote(value.toString());
    String items = list(IntStream.range(0, Array.getLength(value)).mapToObj(i -> encode(Array.get(value, i), false)));
    return "{\"array\":\"" + value.getClass().getComponentType().getSimpleName() + "\",\"items\":" + items + "}";
  }

  static String stateOf(Object object) throws Exception {
    if (object instanceof FileChannel channel) return channel.isOpen() ? list(channel.position(), channel.size()) : "[]";
    Buffer buffer = (Buffer) object;
    int mark;
    try { mark = buffer.duplicate().reset().position(); } catch (InvalidMarkException none) { mark = -1; }
    boolean little = BUFFERS[kindOf(buffer)].getMethod("order").invoke(buffer) == ByteOrder.LITTLE_ENDIAN;
    return list(buffer.position(), buffer.limit(), buffer.capacity(), mark, (little ? 1 : 0) + (buffer.isReadOnly() ? 2 : 0) + (buffer.isDirect() ? 4 : 0));
  }

  /** One hash of all memory and all files. */
  static int contents() throws Exception {
    int hash = 0;
    for (Buffer root : roots) hash = 31 * hash + root.duplicate().clear().hashCode();
    for (Path file : files) hash = 31 * hash + ByteBuffer.wrap(Files.readAllBytes(file)).hashCode();
    return hash;
  }

  /** Few distinct values, so that comparisons often find buffers equal for a while. */
  static Object value(Class<?> type) {
    long bits = oneIn(2) ? random.nextLong() : random.nextInt(3) - 1;
    double real = oneIn(2) ? SPECIAL[random.nextInt(SPECIAL.length)] : random.nextInt(2000) / 8.0 - 100;
    if (type == byte.class) return (byte) bits;
    if (type == char.class) return (char) bits;
    if (type == short.class) return (short) bits;
    if (type == int.class) return (int) bits;
    if (type == long.class) return bits;
    if (type == float.class) return (float) real;
    return real;
  }

  static Object array(Class<?> element, int length) {
    Object array = Array.newInstance(element, length);
    for (int i = 0; i < length; i++) Array.set(array, i, value(element));
    return array;
  }

  static int index(int bound) {
    if (oneIn(14)) return pick(List.of(-1, bound + 1, bound + 2, Integer.MAX_VALUE, Integer.MIN_VALUE));
    return oneIn(5) ? bound : random.nextInt((oneIn(2) ? bound : Math.min(bound, 4)) + 1);
  }

  static List<Object> poolOf(Class<?> type) { return pool.stream().filter(type::isInstance).toList(); }

  static Object argument(Object target, Method method, int place) {
    Class<?> type = method.getParameterTypes()[place];
    String name = method.getName();
    boolean last = place == method.getParameterCount() - 1;
    if (type == boolean.class) return random.nextBoolean();
    if (type == ByteOrder.class) return oneIn(2) ? ByteOrder.BIG_ENDIAN : ByteOrder.LITTLE_ENDIAN;
    if (type == FileChannel.MapMode.class) {
      return pick(List.of(FileChannel.MapMode.READ_ONLY, FileChannel.MapMode.READ_WRITE, FileChannel.MapMode.PRIVATE));
    }
    if (type == String.class || type == CharSequence.class && oneIn(2)) return new String((char[]) array(char.class, random.nextInt(6)));
    if (type == ByteBuffer[].class) return IntStream.range(0, 3).mapToObj(pool::get).limit(random.nextInt(4)).toArray(ByteBuffer[]::new);
    if (type.isArray()) return array(type.getComponentType(), random.nextInt(oneIn(4) ? 48 : 8));
    if (Channel.class.isAssignableFrom(type)) return pick(poolOf(type).stream().filter(other -> other != target).toList());
    if (!type.isPrimitive()) return pick(poolOf(type));
    if (target instanceof FileChannel) {
      if (type == int.class) return index(2);
      // A lock of size 0 is a departure: see docs/coming-from-java.md.
      return oneIn(20) ? -1L : (long) random.nextInt(oneIn(2) ? 40 : 160) + (name.equals("tryLock") ? place : 0);
    }
    if (name.startsWith("align") && last) return pick(List.of(1, 2, 4, 8, 8, 16, 64, 0, 3, -8));
    boolean isValue = type != int.class || name.startsWith("put") && last && method.getParameterCount() < 3;
    return isValue ? value(type) : (Object) index(oneIn(4) ? ((Buffer) target).capacity() : ((Buffer) target).limit());
  }

  static List<Method> methodsOf(Object target) {
    Class<?> type = target instanceof FileChannel ? FileChannel.class : BUFFERS[kindOf(target)];
    return Arrays.stream(type.getMethods())
        .filter(m -> !m.isBridge() && !Modifier.isStatic(m.getModifiers()) && !LEFT_OUT.contains(m.getName()))
        .filter(m -> !(target instanceof FileChannel && LEFT_OUT_OF_CHANNELS.contains(m.getName())))
        .filter(m -> !m.getName().equals("toString") || target instanceof CharBuffer)
        .filter(m -> !m.getName().equals("force") || target instanceof FileChannel || target == roots.get(0))
        .sorted(Comparator.comparing(Method::toString))
        .toList();
  }

  /** What a channel's mapping or lock is, without keeping it: a later truncation would make Java crash. */
  static Object settle(Object result) throws Exception {
    if (result instanceof MappedByteBuffer mapping) {
      if (!mapping.isReadOnly() && mapping.capacity() > 0) mapping.put(mapping.capacity() - 1, (byte) 77);
      return "mapping " + mapping.capacity() + " " + mapping.isReadOnly() + " " + mapping.hashCode();
    }
    if (!(result instanceof FileLock lock)) return result;
    if (lock.position() % 4 != 1) lock.release();
    return "lock " + lock.position() + " " + lock.isShared() + " " + lock.isValid();
  }

  static void call(Object target, Method method, Object[] args) throws Exception {
    boolean onChannel = target instanceof FileChannel;
    String given = list(Arrays.stream(args).map(arg -> encode(arg, onChannel)));
    Object result = null;
    String outcome;
    try {
      result = method.invoke(target, args);
      if (onChannel) result = settle(result);
      outcome = encode(result, onChannel);
    } catch (InvocationTargetException thrown) {
      outcome = "{\"error\":\"" + thrown.getCause().getClass().getSimpleName() + "\"}";
    }
    if (target == null && result != null) roots.add((Buffer) result);
    List<String> after = new ArrayList<>();
    List<Object> involved = new ArrayList<>(Arrays.asList(target, result));
    for (Object arg : args) involved.addAll(arg instanceof Object[] several ? List.of(several) : List.of(arg));
    for (Object object : involved) {
      if (object instanceof Buffer || object instanceof FileChannel) after.add(stateOf(object));
      else if (object != null && object != result && object.getClass().isArray() && method.getName().equals("get")) after.add(encode(object, false));
    }
    String receiver = target == null ? quote(method.getDeclaringClass().getSimpleName()) : "" + idOf(target);
    steps.add(list(receiver, quote(method.getName()), given, outcome, list(after.stream()), contents()));
  }

  static void callAtRandom(Object target) throws Exception {
    Method method = pick(methodsOf(target));
    if (method.getName().equals("close") && !oneIn(8)) return;
    call(target, method, IntStream.range(0, method.getParameterCount()).mapToObj(i -> argument(target, method, i)).toArray());
  }

  static void create(int kind) throws Exception {
    Class<?> type = BUFFERS[kind];
    int size = random.nextInt(oneIn(3) ? 100 : 24);
    Object source = type == CharBuffer.class && oneIn(3) ? new String((char[]) array(char.class, size)) : array(ELEMENTS[kind], size);
    Class<?> sourceType = source instanceof String ? CharSequence.class : source.getClass();
    switch (random.nextInt(3)) {
      case 0 -> call(null, type.getMethod("allocate", int.class), new Object[] {oneIn(12) ? -1 : size});
      case 1 -> call(null, type.getMethod("wrap", sourceType), new Object[] {source});
      default -> call(null, type.getMethod("wrap", sourceType, int.class, int.class), new Object[] {source, index(size), index(size)});
    }
  }

  static Path newFile(int size) throws Exception {
    byte[] bytes = (byte[]) array(byte.class, size);
    Path path = Files.write(directory.resolve("file" + files.size()), bytes);
    files.add(path);
    steps.add(list(quote("file"), encode(bytes, false)));
    return path;
  }

  static void addRoot(Buffer buffer, Object... step) {
    roots.add(buffer);
    idOf(buffer);
    steps.add(list(step));
  }

  static void addDirect() {
    int size = random.nextInt(100);
    addRoot(ByteBuffer.allocateDirect(256).alignedSlice(64).slice(0, size), quote("direct"), size);
  }

  static void bufferScenario() throws Exception {
    int style = random.nextInt(10);
    if (style < 2) {
      int position = random.nextInt(20), size = 1 + random.nextInt(99);
      var mode = pick(List.of(FileChannel.MapMode.READ_ONLY, FileChannel.MapMode.READ_WRITE, FileChannel.MapMode.PRIVATE));
      try (FileChannel channel = FileChannel.open(newFile(120), READ, WRITE)) {
        addRoot(channel.map(mode, position, size), quote("mapping"), quote(mode.toString()), position, size);
      }
    } else if (style < 4) {
      addDirect();
    }
    int kind = style < 6 ? 1 : 2 + random.nextInt(6);
    while (pool.size() < 2) create(kind);
    for (int i = 0; i < 60; i++) callAtRandom(oneIn(3) ? pool.get(pool.size() - 1) : pick(pool));
  }

  static void channelScenario() throws Exception {
    while (pool.size() < 2) create(1);
    addDirect();
    call(pool.get(0), ByteBuffer.class.getMethod("asReadOnlyBuffer"), new Object[0]);
    List<FileChannel> channels = new ArrayList<>();
    for (int i = 0; i < 2; i++) {
      String flags = pick(List.of("r", "r+", "r+", "r+", "r+", "w", "a"));
      Set<OpenOption> options = switch (flags) {
        case "r" -> Set.of(READ);
        case "r+" -> Set.of(READ, WRITE);
        case "w" -> Set.of(WRITE, TRUNCATE_EXISTING);
        default -> Set.of(APPEND);
      };
      channels.add(FileChannel.open(newFile(random.nextInt(100)), options));
      idOf(channels.get(i));
      steps.add(list(quote("channel"), quote(flags)));
    }
    for (int i = 0; i < 60; i++) {
      if (oneIn(4)) call(pool.get(random.nextInt(4)), Buffer.class.getMethod("clear"), new Object[0]);
      callAtRandom(pick(channels));
    }
    for (FileChannel channel : channels) channel.close();
  }

  public static void main(String[] args) throws Exception {
    random = new Random(Long.parseLong(args[0]));
    directory = Files.createTempDirectory("nio-record");
    for (int scenario = 0; scenario < Integer.parseInt(args[1]); scenario++) {
      if (scenario % 4 == 3) channelScenario();
      else bufferScenario();
      System.out.println(list(steps.stream()));
      for (Path file : files) Files.delete(file);
      List.of(pool, roots, files, steps).forEach(List::clear);
    }
    Files.delete(directory);
  }
}

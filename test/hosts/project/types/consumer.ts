import { ByteBuffer, FileChannel, MapMode } from 'nio-native';
import { StandardCharsets } from 'nio-native/charset';
import { ByteBufferInputStream, DataInputStream } from 'nio-native/io';
import { encodeText } from 'nio-native/mime';
import { writeFrame } from 'nio-native/net';

async function use(path: string): Promise<bigint> {
  const channel = await FileChannel.open(path, 'rw');
  await writeFrame(channel, StandardCharsets.UTF_8.encode(encodeText('abcd')));
  const window: ByteBuffer = channel.map(MapMode.READ_ONLY, 0, 8);
  await channel.close();
  // @ts-expect-error: a long is a bigint
  window.getLong(0) satisfies number;
  return new DataInputStream(new ByteBufferInputStream(window)).readLong();
}

void use(process.argv[2]).then((value) => console.log(value.toString(16)));

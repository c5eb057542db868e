import { ByteBuffer } from 'nio-native';

console.log(`heap ${ByteBuffer.allocate(4).putInt(0, 7).getInt(0)}`);
try {
  console.log(`direct ${ByteBuffer.allocateDirect(4).putInt(0, 7).getInt(0)}`);
} catch (error) {
  console.log(String(error));
}

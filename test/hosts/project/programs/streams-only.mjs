import { InputStream } from 'nio-native/io';
import { decodeText } from 'nio-native/mime';

class Sevens extends InputStream {
  read() {
    return 7;
  }
}
console.log(new Sevens().buffered().read() + decodeText('=?Shift_JIS?B?gqA=?='));

// Written by scripts/record-charsets.ts from what Java 17 answers. Do not edit.
import { doubleByte, singleByte, type CharsetEntry } from './entry.js';

export const CATALOG: CharsetEntry[] = [
  {
    name: 'US-ASCII',
    aliases:
      '646 ANSI_X3.4-1968 ANSI_X3.4-1986 ASCII IBM367 ISO646-US ISO_646.irv:1991 ascii7 cp367 csASCII default iso-ir-6 iso_646.irv:1983 us',
    charsPerByte: [1, 1],
    averageBytesPerChar: 1,
  },
  {
    name: 'ISO-8859-1',
    aliases:
      '819 8859_1 IBM-819 IBM819 ISO8859-1 ISO8859_1 ISO_8859-1 ISO_8859-1:1987 ISO_8859_1 cp819 csISOLatin1 iso-ir-100 l1 latin1',
    charsPerByte: [1, 1],
    averageBytesPerChar: 1,
  },
  { name: 'UTF-8', aliases: 'UTF8 unicode-1-1-utf-8', charsPerByte: [1, 1], averageBytesPerChar: 1.1 },
  {
    name: 'UTF-16',
    aliases: 'UTF_16 UnicodeBig unicode utf16',
    charsPerByte: [0.5, 1],
    averageBytesPerChar: 2,
  },
  {
    name: 'UTF-16BE',
    aliases: 'ISO-10646-UCS-2 UTF_16BE UnicodeBigUnmarked X-UTF-16BE',
    charsPerByte: [0.5, 1],
    averageBytesPerChar: 2,
  },
  {
    name: 'UTF-16LE',
    aliases: 'UTF_16LE UnicodeLittleUnmarked X-UTF-16LE',
    charsPerByte: [0.5, 1],
    averageBytesPerChar: 2,
  },
  singleByte(
    'ISO-8859-2',
    '8859_2 912 ISO8859-2 ISO_8859-2 ISO_8859-2:1987 cp912 csISOLatin2 ibm-912 ibm912 iso-ir-101 iso8859_2 l2 latin2',
  ),
  singleByte(
    'ISO-8859-3',
    '8859_3 913 ISO8859-3 ISO_8859-3 ISO_8859-3:1988 cp913 csISOLatin3 ibm-913 ibm913 iso-ir-109 iso8859_3 l3 latin3',
  ),
  singleByte(
    'ISO-8859-4',
    '8859_4 914 ISO_8859-4 ISO_8859-4:1988 cp914 csISOLatin4 ibm-914 ibm914 iso-ir-110 iso8859-4 iso8859_4 l4 latin4',
  ),
  singleByte(
    'ISO-8859-5',
    '8859_5 915 ISO8859-5 ISO_8859-5 ISO_8859-5:1988 cp915 csISOLatinCyrillic cyrillic ibm-915 ibm915 iso-ir-144 iso8859_5',
  ),
  singleByte(
    'ISO-8859-6',
    '1089 8859_6 ASMO-708 ECMA-114 ISO8859-6 ISO_8859-6 ISO_8859-6:1987 arabic cp1089 csISOLatinArabic ibm-1089 ibm1089 iso-ir-127 iso8859_6',
  ),
  singleByte(
    'ISO-8859-7',
    '813 8859_7 ECMA-118 ELOT_928 ISO_8859-7 ISO_8859-7:1987 cp813 csISOLatinGreek greek greek8 ibm-813 ibm813 iso-ir-126 iso8859-7 iso8859_7 sun_eu_greek',
  ),
  singleByte(
    'ISO-8859-8',
    '8859_8 916 ISO8859-8 ISO_8859-8 ISO_8859-8:1988 cp916 csISOLatinHebrew hebrew ibm-916 ibm916 iso-ir-138 iso8859_8',
  ),
  singleByte(
    'ISO-8859-9',
    '8859_9 920 ISO8859-9 ISO_8859-9 ISO_8859-9:1989 cp920 csISOLatin5 ibm-920 ibm920 iso-ir-148 iso8859_9 l5 latin5',
  ),
  singleByte('ISO-8859-13', '8859_13 ISO8859-13 iso8859_13 iso_8859-13'),
  singleByte(
    'ISO-8859-15',
    '8859_15 923 IBM-923 IBM923 ISO-8859-15 ISO8859-15 ISO8859_15 ISO8859_15_FDIS ISO_8859-15 L9 LATIN0 LATIN9 Latin-9 cp923 csISO885915 csISOlatin0 csISOlatin9',
  ),
  singleByte('ISO-8859-16', 'ISO8859_16 ISO_8859-16 ISO_8859-16:2001 csISO885916 iso-ir-226 l10 latin10'),
  singleByte('windows-1250', 'cp1250 cp5346'),
  singleByte('windows-1251', 'ansi-1251 cp1251 cp5347'),
  singleByte('windows-1252', 'cp1252 cp5348 ibm-1252 ibm1252'),
  singleByte('windows-1253', 'cp1253 cp5349'),
  singleByte('windows-1254', 'cp1254 cp5350'),
  singleByte('windows-1255', 'cp1255', { removed: 'ca-ca' }),
  singleByte('windows-1256', 'cp1256'),
  singleByte('windows-1257', 'cp1257 cp5353'),
  singleByte('windows-1258', 'cp1258'),
  singleByte('KOI8-R', 'cskoi8r koi8 koi8_r'),
  singleByte('KOI8-U', 'koi8_u'),
  singleByte('TIS-620', 'tis620 tis620.2533', { changed: 'a0-a0=a0' }),
  singleByte('x-iso-8859-11', 'iso-8859-11 iso8859_11'),
  singleByte('x-windows-874', 'ms-874 ms874 windows-874'),
  singleByte('IBM437', '437 cp437 cspc8codepage437 ibm-437 ibm437 windows-437'),
  singleByte('IBM850', '850 cp850 cspc850multilingual ibm-850 ibm850'),
  singleByte('IBM852', '852 cp852 csPCp852 ibm-852 ibm852'),
  singleByte('IBM866', '866 cp866 csIBM866 ibm-866 ibm866'),
  singleByte('x-MacRoman', 'MacRoman', { changed: 'bd-bd=3a9 db-db=20ac f0-f0=f8ff' }),
  doubleByte('Big5', 'csBig5', {
    base: 'cp950',
    removed: 'a1c3-a1c3 a1c5-a1c5 a3e1-a3e1 f9d6-f9fe',
    changed:
      'a145-a145=2022 a14e-a14e=ff64 a15a-a15a=ff3f a1c2-a1c2=203e a1e3-a1e3=223c a1f2-a1f2=2641 a1f3-a1f3=2609 a1fe-a1fe=2571 a240-a240=2572 a241-a241=ff0f a242-a242=ff3c a244-a244=a5 a246-a247=a2 c6a1-c6a1=30fe c6a2-c6a3=309d c6a4-c6a4=3005 c6a5-c6f7=3041 c6f8-c6fe=30a1 c740-c77e=30a8 c7a1-c7b0=30e7 c7b1-c7b2=414 c7b3-c7b3=401 c7b4-c7ba=416 c7bb-c7cd=423 c7ce-c7ce=451 c7cf-c7e8=436 c7e9-c7f2=2460 c7f3-c7fc=2474',
    decodeOnly: 'a15a-a15a a1fe-a240 a2cc-a2cc a2ce-a2ce',
  }),
  {
    name: 'EUC-JP',
    aliases:
      'Extended_UNIX_Code_Packed_Format_for_Japanese csEUCPkdFmtjapanese euc_jp eucjis eucjp x-euc-jp x-eucjp',
    charsPerByte: [0.5, 1],
    averageBytesPerChar: 3,
    tables: [
      {
        base: 'eucjp',
        layout: 'double',
        removed: 'ada1-adfc f9a1-fcfe',
        changed: 'a1bd-a1bd=2014 a1c1-a1c1=301c a1c2-a1c2=2016 a1dd-a1dd=2212 a1f1-a1f2=a2 a2cc-a2cc=ac',
        encodeOnly: '5c=a5 7e=203e',
      },
      { base: 'eucjp', layout: 'jis0212' },
    ],
  },
  doubleByte(
    'EUC-KR',
    '5601 csEUCKR euc_kr euckr ks_c_5601-1987 ksc5601 ksc5601-1987 ksc5601_1987 ksc_5601',
    {
      base: 'cp949',
      removed:
        '8141-a1a0 a241-a2a0 a341-a3a0 a441-a4a0 a541-a5a0 a641-a6a0 a741-a7a0 a841-a8a0 a941-a9a0 aa41-aaa0 ab41-aba0 ac41-aca0 ad41-b0a0 b141-b1a0 b241-b2a0 b341-b3a0 b441-b4a0 b541-b5a0 b641-b6a0 b741-b7a0 b841-b8a0 b941-b9a0 ba41-baa0 bb41-bba0 bc41-bca0 bd41-bda0 be41-bea0 bf41-bfa0 c041-c0a0 c141-c1a0 c241-c2a0 c341-c3a0 c441-c4a0 c541-c5a0 c641-c652',
      changed: 'a2e8-a2e8=327e',
    },
  ),
  {
    name: 'GB18030',
    aliases: 'gb18030-2022',
    charsPerByte: [1, 2],
    averageBytesPerChar: 4,
    tables: [
      {
        base: 'gb18030',
        layout: 'double',
        removed: '80-80',
        changed:
          'a3a0-a3a0=e5e5 a6d9-a6d9=fe10 a6da-a6da=fe12 a6db-a6db=fe11 a6dc-a6df=fe13 a6ec-a6ed=fe17 a6f3-a6f3=fe19 fe59-fe59=9fb4 fe61-fe61=9fb5 fe66-fe67=9fb6 fe6d-fe6d=9fb8 fe7e-fe7e=9fb9 fe90-fe90=9fba fea0-fea0=9fbb',
      },
      {
        base: 'gb18030',
        layout: 'gb18030',
        changed:
          '4a71-4a71=e81e 4a72-4a72=e826 4a73-4a74=e82b 4a75-4a75=e832 4a76-4a76=e843 4a77-4a77=e854 4a78-4a78=e864 98a4-98a4=e78d 98a5-98a5=e78f 98a6-98a6=e78e 98a7-98ad=e790 99f9-99f9=fffd',
      },
    ],
  },
  doubleByte('GB2312', 'EUC_CN euc-cn euccn gb2312 gb2312-1980 gb2312-80 x-EUC-CN', {
    base: 'cp936',
    removed:
      '80-a0fe a2a1-a2aa a6e0-a6f5 a840-a895 a8bb-a8c0 a940-a996 aa40-b0a0 b140-b1a0 b240-b2a0 b340-b3a0 b440-b4a0 b540-b5a0 b640-b6a0 b740-b7a0 b840-b8a0 b940-b9a0 ba40-baa0 bb40-bba0 bc40-bca0 bd40-bda0 be40-bea0 bf40-bfa0 c040-c0a0 c140-c1a0 c240-c2a0 c340-c3a0 c440-c4a0 c540-c5a0 c640-c6a0 c740-c7a0 c840-c8a0 c940-c9a0 ca40-caa0 cb40-cba0 cc40-cca0 cd40-cda0 ce40-cea0 cf40-cfa0 d040-d0a0 d140-d1a0 d240-d2a0 d340-d3a0 d440-d4a0 d540-d5a0 d640-d6a0 d740-d7a0 d840-d8a0 d940-d9a0 da40-daa0 db40-dba0 dc40-dca0 dd40-dda0 de40-dea0 df40-dfa0 e040-e0a0 e140-e1a0 e240-e2a0 e340-e3a0 e440-e4a0 e540-e5a0 e640-e6a0 e740-e7a0 e840-e8a0 e940-e9a0 ea40-eaa0 eb40-eba0 ec40-eca0 ed40-eda0 ee40-eea0 ef40-efa0 f040-f0a0 f140-f1a0 f240-f2a0 f340-f3a0 f440-f4a0 f540-f5a0 f640-f6a0 f740-f7a0 f840-fe4f',
    changed: 'a1a4-a1a4=30fb a1aa-a1aa=2015',
  }),
  doubleByte('GBK', 'CP936 windows-936', {
    base: 'gbk',
    removed: '80-80',
    changed:
      'a3a0-a3a0=e5e5 a892-a892=2641 a8bc-a8bc=e7c7 a8bf-a8bf=e7c8 a989-a995=e7e7 fe50-fe50=e815 fe54-fe58=e819 fe5a-fe60=e81f fe62-fe65=e827 fe68-fe6b=e82d fe6e-fe75=e833 fe77-fe7d=e83c fe80-fe8f=e844 fe92-fe9f=e856',
  }),
  doubleByte('Shift_JIS', 'csShiftJIS ms_kanji shift-jis shift_jis sjis x-sjis', {
    base: 'shiftjis',
    removed: '80-80 8740-879c ed40-fc4b',
    changed: '815c-815c=2014 8160-8160=301c 8161-8161=2016 817c-817c=2212 8191-8192=a2 81ca-81ca=ac',
    encodeOnly: '5c=a5 7e=203e',
  }),
  doubleByte('windows-31j', 'MS932 csWindows31J windows-932', {
    base: 'shiftjis',
    removed: '80-80',
    changed: 'f941-f97e=e69d f980-f9fc=e6db',
    decodeOnly: '8790-8792 8795-8797 879a-879c ed40-eefc fa4a-fa54 fa58-fa5b',
    encodeOnly:
      '8191=a2 8192=a3 5c=a5 81e1=ab 81ca=ac 8150=af 83ca=b5 8145=b7 8143=b8 81e2=bb 7e=203e 8394=3094',
  }),
  doubleByte('x-windows-949', 'ms949 ms_949 windows-949 windows949', {
    base: 'cp949',
    changed: 'c9a1-c9fe=e000 fea1-fefe=e05e',
  }),
  {
    name: 'ISO-2022-JP',
    aliases: 'csISO2022JP csjisencoding iso2022jp jis jis_encoding',
    charsPerByte: [0.5, 1],
    averageBytesPerChar: 4,
    tables: [
      {
        base: 'eucjp',
        layout: 'double',
        removed: 'ada1-adfc f9a1-fcfe',
        changed: 'a1bd-a1bd=2014 a1c1-a1c1=301c a1c2-a1c2=2016 a1dd-a1dd=2212 a1f1-a1f2=a2 a2cc-a2cc=ac',
        encodeOnly: '5c=a5 7e=203e',
      },
    ],
  },
];

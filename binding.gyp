{
  "targets": [
    {
      "target_name": "nio_native",
      "conditions": [
        ["OS == 'win'", {"type": "none"}, {
          # "linux" or "posix": the folder of native/core/platform to build.
          "variables": {"nio_platform%": "<!(test <(OS) = linux && echo ${NIO_PLATFORM:-linux} || echo posix)"},
          "sources": [
            "<!@(find native -name '*.cc' '(' ! -path '*/platform/*/*' -o -path '*/platform/<(nio_platform)/*' ')' | sort)"
          ],
          "conditions": [
            ["nio_platform != 'linux'", {"sources/": [["exclude", "/device"]], "defines": ["NIO_WITHOUT_DEVICES"]}]
          ],
          "include_dirs": ["native", "<!(node -p \"require('node-addon-api').include_dir\")"],
          "defines": [
            "NAPI_VERSION=8",
            "NAPI_CPP_EXCEPTIONS",
            "NODE_API_SWALLOW_UNTHROWABLE_EXCEPTIONS",
            "NIO_SOURCE_HASH=\"<!(sh native/source-hash.sh)\""
          ],
          "cflags_cc!": ["-fno-exceptions"],
          "cflags_cc": ["-std=c++17", "-fexceptions", "-fvisibility=hidden", "-Wall", "-Wextra"],
          # Signal handlers point into this library, so it must outlive the worker thread that loaded it.
          # Binding is lazy because Bun and Deno lack the libuv functions that only devices call.
          "ldflags": ["-Wl,-z,nodelete", "-Wl,-z,lazy"],
          # macOS takes these in place of the flags above.
          "xcode_settings": {
            "CLANG_CXX_LANGUAGE_STANDARD": "c++17",
            "GCC_ENABLE_CPP_EXCEPTIONS": "YES",
            "GCC_SYMBOLS_PRIVATE_EXTERN": "YES",
            "MACOSX_DEPLOYMENT_TARGET": "11.0"
          }
        }]
      ]
    }
  ]
}

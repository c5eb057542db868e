{
  # "linux" or "posix": the folder of native/core/platform to build.
  "variables": {"nio_platform%": "<!(echo ${NIO_PLATFORM:-linux})"},
  "targets": [
    {
      "target_name": "nio_native",
      "sources": [
        "<!@(find native -name '*.cc' '(' ! -path '*/platform/*/*' -o -path '*/platform/<(nio_platform)/*' ')')"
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
      "ldflags": ["-Wl,-z,nodelete"]
    }
  ]
}

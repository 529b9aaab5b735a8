# A function that returns `vectorised` is also compiled for AVX-512, which multiplies eight words at
# a time, and the processor chooses when the module loads. Elsewhere the word means just `void`.

cdef extern from *:
    """
    #include <stdint.h>
    #if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__) && __GNUC__ >= 12
    #define BSK_VECTORISED __attribute__((target_clones("arch=x86-64-v4", "default"))) void
    #else
    #define BSK_VECTORISED void
    #endif
    """
    ctypedef void vectorised "BSK_VECTORISED"

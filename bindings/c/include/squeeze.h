/*
 * squeeze: a compressor for source code. Link with `pkg-config --cflags --libs squeeze`.
 *
 * A function that can fail returns a status, and puts its result where its last argument points:
 * after a failure that is 0 or NULL, and what a buffer holds is undefined. A null pointer is
 * SQUEEZE_STATUS_NULL_POINTER, except for a buffer of size 0, and for freeing, which then does
 * nothing. Any other pointer must be valid for the whole call, and for the size given with it.
 * Nothing keeps a pointer to the caller's memory.
 */

#ifndef SQUEEZE_H
#define SQUEEZE_H

/* cbindgen makes this file: run `make header`. */

#include <stddef.h>
#include <stdint.h>

#define SQUEEZE_VERSION_MAJOR 0
#define SQUEEZE_VERSION_MINOR 4
#define SQUEEZE_VERSION_PATCH 0
#define SQUEEZE_VERSION_NUMBER \
  (SQUEEZE_VERSION_MAJOR * 10000 + SQUEEZE_VERSION_MINOR * 100 + SQUEEZE_VERSION_PATCH)
#define SQUEEZE_VERSION_STRING "0.4.0"

/**
 * Levels go from 1, the fastest, to 9, the smallest.
 */
#define SQUEEZE_LEVEL_DEFAULT 3

/**
 * Context mixing: smaller than level 9, at a few MB a second in both directions. A compressor or
 * decompressor then takes up to 256 MiB.
 */
#define SQUEEZE_LEVEL_ULTRA 100

/**
 * What a call came to. A later release may add codes.
 */
typedef enum {
  SQUEEZE_STATUS_OK = 0,
  SQUEEZE_STATUS_NULL_POINTER = 1,
  SQUEEZE_STATUS_INVALID_ARGUMENT = 2,
  SQUEEZE_STATUS_BUFFER_TOO_SMALL = 3,
  SQUEEZE_STATUS_TOO_LARGE = 4,
  SQUEEZE_STATUS_WRONG_FORMAT = 5,
  SQUEEZE_STATUS_UNSUPPORTED = 6,
  SQUEEZE_STATUS_TRUNCATED = 7,
  SQUEEZE_STATUS_DAMAGED = 8,
  SQUEEZE_STATUS_MISSING_MODEL = 9,
  SQUEEZE_STATUS_INVALID_SHEET = 10,
  SQUEEZE_STATUS_NOT_FOUND = 11,
  SQUEEZE_STATUS_IO = 12,
  SQUEEZE_STATUS_OUT_OF_MEMORY = 13,
  SQUEEZE_STATUS_INTERNAL = 14,
} squeeze_status;

/**
 * What a member is. A later release may add kinds.
 */
typedef enum {
  SQUEEZE_KIND_OTHER = 0,
  SQUEEZE_KIND_FILE = 1,
  SQUEEZE_KIND_FOLDER = 2,
  SQUEEZE_KIND_LINK = 3,
} squeeze_kind;

/**
 * An archive that is open for reading. Threads may share one.
 */
typedef struct squeeze_archive squeeze_archive;

/**
 * Compresses one text after another, and reuses its memory. One thread may use it at a time.
 */
typedef struct squeeze_compressor squeeze_compressor;

/**
 * Decompresses one input after another, and reuses its memory. One thread may use it at a time.
 */
typedef struct squeeze_decompressor squeeze_decompressor;

/**
 * A walk through an archive's index. It may outlive the archive. One thread may use it at a time.
 */
typedef struct squeeze_listing squeeze_listing;

/**
 * A built-in model or a sheet. Threads may share one. Contexts keep what they need of it, so it
 * may be freed before them.
 */
typedef struct squeeze_model squeeze_model;

/**
 * What the index says of a member. Only the library makes one, and a later release may add fields
 * at its end.
 */
typedef struct {
  /**
   * With `/` between its parts. It need not be UTF-8, may start with `/`, and may lead through
   * `..` or a link.
   */
  const char *name;
  /**
   * Where a link leads, and NULL for the other kinds.
   */
  const char *target;
  /**
   * A file's size, and 0 for the other kinds.
   */
  uint64_t size;
  /**
   * When it was last changed, from the start of 1970 in UTC.
   */
  int64_t seconds;
  uint32_t nanoseconds;
  /**
   * The Unix permission bits.
   */
  uint32_t mode;
  squeeze_kind kind;
} squeeze_member;

#ifdef __cplusplus
extern "C" {
#endif // __cplusplus

/**
 * Opens a .sqar file.
 */
squeeze_status squeeze_archive_open(const char *file, squeeze_archive **archive);

/**
 * Opens an archive in memory, which it copies.
 */
squeeze_status squeeze_archive_from_memory(const void *data,
                                           size_t data_size,
                                           squeeze_archive **archive);

void squeeze_archive_free(squeeze_archive *archive);

/**
 * Bounds the memory that an archive keeps for what it has decoded: 96 MiB unless this is called.
 * The latest block is kept whatever its size.
 */
squeeze_status squeeze_archive_set_cache_size(const squeeze_archive *archive, size_t bytes);

/**
 * How many members there are: files, folders and links.
 */
squeeze_status squeeze_archive_count(const squeeze_archive *archive, uint64_t *count);

/**
 * The size of the file with that name, from the index.
 */
squeeze_status squeeze_archive_member_size(const squeeze_archive *archive,
                                           const char *name,
                                           uint64_t *size);

/**
 * Writes the content of the file with that name to `buffer`. If it would not fit, nothing is
 * decoded.
 */
squeeze_status squeeze_archive_read(const squeeze_archive *archive,
                                    const char *name,
                                    void *buffer,
                                    size_t capacity,
                                    size_t *written);

/**
 * A compressor with that model.
 */
squeeze_status squeeze_compressor_new(const squeeze_model *model,
                                      int level,
                                      squeeze_compressor **compressor);

/**
 * A compressor that chooses a built-in model for each text, as the `squeeze` program does.
 */
squeeze_status squeeze_compressor_new_auto(int level, squeeze_compressor **compressor);

void squeeze_compressor_free(squeeze_compressor *compressor);

/**
 * The most bytes that the frame of a text of this size can have.
 */
size_t squeeze_compress_bound(size_t text_size);

/**
 * Writes a text's frame to `buffer`.
 */
squeeze_status squeeze_compress(squeeze_compressor *compressor,
                                const void *text,
                                size_t text_size,
                                void *buffer,
                                size_t capacity,
                                size_t *written);

/**
 * The same, with the file's name, by which a model is chosen faster and better than by the text.
 */
squeeze_status squeeze_compress_named(squeeze_compressor *compressor,
                                      const char *name,
                                      const void *text,
                                      size_t text_size,
                                      void *buffer,
                                      size_t capacity,
                                      size_t *written);

/**
 * A decompressor that knows every built-in model, and has no limit.
 */
squeeze_status squeeze_decompressor_new(squeeze_decompressor **decompressor);

/**
 * Lets it open the frames of one more sheet.
 */
squeeze_status squeeze_decompressor_add_model(squeeze_decompressor *decompressor,
                                              const squeeze_model *model);

/**
 * From now on, a text of more than `limit` bytes is `SQUEEZE_STATUS_TOO_LARGE`, before the block
 * that passes it is decoded. `UINT64_MAX` lifts the limit.
 */
squeeze_status squeeze_decompressor_set_limit(squeeze_decompressor *decompressor, uint64_t limit);

void squeeze_decompressor_free(squeeze_decompressor *decompressor);

/**
 * The size of the text, as the headers of one or more frames state it. Anyone can state a huge
 * one, so compare it with a limit before you allocate it.
 */
squeeze_status squeeze_decompressed_size(const void *frames, size_t frames_size, uint64_t *size);

/**
 * Writes the text of one or more whole frames to `buffer`. It stops at the first block that does
 * not fit.
 */
squeeze_status squeeze_decompress(squeeze_decompressor *decompressor,
                                  const void *frames,
                                  size_t frames_size,
                                  void *buffer,
                                  size_t capacity,
                                  size_t *written);

/**
 * Lists the member named `folder` and all that lie below it, or with "" every member. They come in
 * the order of their names, and no content is decoded.
 */
squeeze_status squeeze_listing_new(const squeeze_archive *archive,
                                   const char *folder,
                                   squeeze_listing **listing);

/**
 * The next member, or NULL after the last. It and its strings are valid until the next call with
 * this listing. After a damaged page of the index, the listing goes on with the next page.
 */
squeeze_status squeeze_listing_next(squeeze_listing *listing, const squeeze_member **member);

void squeeze_listing_free(squeeze_listing *listing);

/**
 * The built-in model of that name, such as "cpp".
 */
squeeze_status squeeze_model_builtin(const char *name, squeeze_model **model);

/**
 * The model of a sheet's text, as the `train` program writes it, or squeezed or gzipped.
 */
squeeze_status squeeze_model_from_sheet(const void *sheet,
                                        size_t sheet_size,
                                        squeeze_model **model);

/**
 * The ID by which frames name a model. Messages show it as eight hex digits.
 */
squeeze_status squeeze_model_id(const squeeze_model *model, uint32_t *id);

void squeeze_model_free(squeeze_model *model);

/**
 * What a status means. The text is static.
 */
const char *squeeze_status_message(int status);

/**
 * The cause of this thread's last failure in detail, or "". It is valid until the next one.
 */
const char *squeeze_last_error(void);

/**
 * The library's version, such as "0.3.0". `SQUEEZE_VERSION_STRING` is the header's.
 */
const char *squeeze_version(void);

/**
 * The same as a number, to compare with `SQUEEZE_VERSION_NUMBER`.
 */
unsigned int squeeze_version_number(void);

#ifdef __cplusplus
}  // extern "C"
#endif  // __cplusplus

#endif  /* SQUEEZE_H */

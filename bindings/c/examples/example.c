/*
 * example FILE            writes the file's frame to standard output, once it has come back whole
 * example ARCHIVE MEMBER  writes a member of an archive to standard output
 * example -l ARCHIVE      lists the archive's files, with their sizes
 */

#include <inttypes.h>
#include <squeeze.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { MOST_BYTES = 64 << 20 };

static void fail(const char *cause) {
    fprintf(stderr, "example: %s\n", cause);
    exit(1);
}

static void check(squeeze_status status) {
    if (status != SQUEEZE_STATUS_OK) fail(squeeze_last_error());
}

static char *allocate(uint64_t size) {
    char *memory = size <= MOST_BYTES ? malloc(size + 1) : NULL;
    if (!memory) fail("too large");
    return memory;
}

static void print(const char *bytes, size_t size) {
    if (fwrite(bytes, 1, size, stdout) != size || fflush(stdout) != 0) fail("cannot write");
}

static char *read_file(const char *path, size_t *size) {
    FILE *file = fopen(path, "rb");
    if (!file || fseek(file, 0, SEEK_END) != 0) fail("cannot open the file");
    *size = (size_t)ftell(file);
    rewind(file);
    char *text = allocate(*size);
    if (fread(text, 1, *size, file) != *size) fail("cannot read the file");
    fclose(file);
    return text;
}

static void round_trip(const char *path) {
    size_t text_size, frame_size, restored_size;
    char *text = read_file(path, &text_size);

    squeeze_compressor *compressor;
    check(squeeze_compressor_new_auto(SQUEEZE_LEVEL_DEFAULT, &compressor));
    size_t bound = squeeze_compress_bound(text_size);
    char *frame = allocate(bound);
    check(squeeze_compress_named(compressor, path, text, text_size, frame, bound, &frame_size));

    squeeze_decompressor *decompressor;
    check(squeeze_decompressor_new(&decompressor));
    check(squeeze_decompressor_set_limit(decompressor, MOST_BYTES));
    uint64_t size;
    check(squeeze_decompressed_size(frame, frame_size, &size));
    char *restored = allocate(size);
    check(squeeze_decompress(decompressor, frame, frame_size, restored, size, &restored_size));
    if (restored_size != text_size || memcmp(restored, text, text_size) != 0) fail("it differs");
    print(frame, frame_size);

    squeeze_decompressor_free(decompressor);
    squeeze_compressor_free(compressor);
    free(restored);
    free(frame);
    free(text);
}

static void show_member(const char *path, const char *name) {
    squeeze_archive *archive;
    check(squeeze_archive_open(path, &archive));
    uint64_t size;
    check(squeeze_archive_member_size(archive, name, &size));
    char *content = allocate(size);
    size_t written;
    check(squeeze_archive_read(archive, name, content, size, &written));
    print(content, written);
    free(content);
    squeeze_archive_free(archive);
}

static void list_files(const char *path) {
    squeeze_archive *archive;
    squeeze_listing *listing;
    const squeeze_member *member;
    check(squeeze_archive_open(path, &archive));
    check(squeeze_listing_new(archive, "", &listing));
    while (check(squeeze_listing_next(listing, &member)), member)
        if (member->kind == SQUEEZE_KIND_FILE) printf("%" PRIu64 " %s\n", member->size, member->name);
    if (fflush(stdout) != 0 || ferror(stdout)) fail("cannot write");
    squeeze_listing_free(listing);
    squeeze_archive_free(archive);
}

int main(int argc, char **argv) {
    if (argc == 2) round_trip(argv[1]);
    else if (argc == 3 && strcmp(argv[1], "-l") == 0) list_files(argv[2]);
    else if (argc == 3) show_member(argv[1], argv[2]);
    else fail("usage: example FILE | example ARCHIVE MEMBER | example -l ARCHIVE");
    return 0;
}

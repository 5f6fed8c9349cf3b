/* Misuse and bad data give their status and message. Takes the archive of test_c.py. */

#include <pthread.h>
#include <squeeze.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define CHECK(truth) ((truth) ? (void)0 : fail(__LINE__))
#define GIVES(status, call) CHECK((call) == SQUEEZE_STATUS_##status)
#define SAYS(words) CHECK(strstr(squeeze_last_error(), words))

static const char TEXT[] = "int main(void) { return 0; }\n";
enum { SIZE = sizeof TEXT - 1, ROOM = 256 };

static squeeze_compressor *compressor;
static squeeze_decompressor *decompressor;
static squeeze_archive *archive;
static char frame[ROOM], out[ROOM];
static size_t frame_size, written;

static void fail(int line) {
    fprintf(stderr, "errors.c:%d failed; last error: %s\n", line, squeeze_last_error());
    exit(1);
}

static void null_pointers(void) {
    squeeze_model *model = (squeeze_model *)out;
    squeeze_compressor *other;
    squeeze_archive *none;
    squeeze_listing *listing;
    const squeeze_member *member;
    uint32_t id;
    uint64_t size;
    GIVES(NULL_POINTER, squeeze_model_builtin(NULL, &model));
    SAYS("name is null");
    CHECK(model == NULL);
    GIVES(NULL_POINTER, squeeze_model_builtin("c", NULL));
    GIVES(NULL_POINTER, squeeze_model_from_sheet(NULL, 1, &model));
    GIVES(NULL_POINTER, squeeze_model_id(NULL, &id));
    GIVES(NULL_POINTER, squeeze_compressor_new(NULL, 3, &other));
    GIVES(NULL_POINTER, squeeze_compressor_new_auto(3, NULL));
    GIVES(NULL_POINTER, squeeze_compress(NULL, TEXT, SIZE, out, ROOM, &written));
    GIVES(NULL_POINTER, squeeze_compress(compressor, NULL, SIZE, out, ROOM, &written));
    GIVES(NULL_POINTER, squeeze_compress(compressor, TEXT, SIZE, NULL, ROOM, &written));
    GIVES(NULL_POINTER, squeeze_compress(compressor, TEXT, SIZE, out, ROOM, NULL));
    GIVES(NULL_POINTER, squeeze_compress_named(compressor, NULL, TEXT, SIZE, out, ROOM, &written));
    GIVES(NULL_POINTER, squeeze_decompressor_new(NULL));
    GIVES(NULL_POINTER, squeeze_decompressor_add_model(decompressor, NULL));
    GIVES(NULL_POINTER, squeeze_decompressor_set_limit(NULL, 1));
    GIVES(NULL_POINTER, squeeze_decompressed_size(NULL, 1, &size));
    GIVES(NULL_POINTER, squeeze_decompressed_size(frame, frame_size, NULL));
    GIVES(NULL_POINTER, squeeze_decompress(NULL, frame, frame_size, out, ROOM, &written));
    GIVES(NULL_POINTER, squeeze_decompress(decompressor, NULL, 1, out, ROOM, &written));
    GIVES(NULL_POINTER, squeeze_decompress(decompressor, frame, frame_size, NULL, 1, &written));
    GIVES(NULL_POINTER, squeeze_decompress(decompressor, frame, frame_size, out, ROOM, NULL));
    GIVES(NULL_POINTER, squeeze_archive_open(NULL, &none));
    GIVES(NULL_POINTER, squeeze_archive_from_memory(NULL, 1, &none));
    GIVES(NULL_POINTER, squeeze_archive_member_size(NULL, "a.c", &size));
    GIVES(NULL_POINTER, squeeze_archive_read(archive, NULL, out, ROOM, &written));
    GIVES(NULL_POINTER, squeeze_archive_read(archive, "a.c", NULL, ROOM, &written));
    GIVES(NULL_POINTER, squeeze_archive_count(NULL, &size));
    GIVES(NULL_POINTER, squeeze_archive_set_cache_size(NULL, 0));
    GIVES(NULL_POINTER, squeeze_listing_new(NULL, "", &listing));
    GIVES(NULL_POINTER, squeeze_listing_new(archive, NULL, &listing));
    GIVES(NULL_POINTER, squeeze_listing_next(NULL, &member));
    squeeze_listing_free(NULL);
    squeeze_model_free(NULL);
    squeeze_compressor_free(NULL);
    squeeze_decompressor_free(NULL);
    squeeze_archive_free(NULL);

    size_t empty_size;
    GIVES(OK, squeeze_compress(compressor, NULL, 0, out, squeeze_compress_bound(0), &empty_size));
    GIVES(OK, squeeze_decompress(decompressor, out, empty_size, NULL, 0, &written));
    CHECK(written == 0);
}

/* Each is on the heap, so that valgrind sees a byte too many. */
static void short_buffers(void) {
    for (size_t capacity = 0; capacity < SIZE; capacity++) {
        char *buffer = malloc(capacity);
        written = 1;
        if (capacity < frame_size)
            GIVES(BUFFER_TOO_SMALL, squeeze_compress(compressor, TEXT, SIZE, buffer, capacity, &written));
        GIVES(BUFFER_TOO_SMALL,
              squeeze_decompress(decompressor, frame, frame_size, buffer, capacity, &written));
        GIVES(BUFFER_TOO_SMALL, squeeze_archive_read(archive, "a.c", buffer, capacity, &written));
        CHECK(written == 0);
        free(buffer);
    }
    SAYS("\"a.c\": the output does not fit in a buffer of 28 bytes");
    GIVES(INVALID_ARGUMENT, squeeze_compress(compressor, out, 10, out + 9, 99, &written));
    GIVES(INVALID_ARGUMENT, squeeze_compress(compressor, TEXT, (size_t)-1, out, ROOM, &written));
    CHECK(squeeze_compress_bound((size_t)-1) == (size_t)-1);
}

static squeeze_status open_frame(size_t size) {
    squeeze_status status = squeeze_decompress(decompressor, frame, size, out, ROOM, &written);
    CHECK(status != SQUEEZE_STATUS_OK || (written == SIZE && memcmp(out, TEXT, SIZE) == 0));
    return status;
}

static void bad_data(void) {
    for (size_t size = 0; size < frame_size; size++) GIVES(TRUNCATED, open_frame(size));
    for (size_t bit = 0; bit < 8 * frame_size; bit++) {
        frame[bit / 8] ^= (char)(1 << bit % 8);
        CHECK(open_frame(frame_size) != SQUEEZE_STATUS_INTERNAL);
        frame[bit / 8] ^= (char)(1 << bit % 8);
    }
    GIVES(DAMAGED, open_frame(frame_size + 1));
    GIVES(WRONG_FORMAT, squeeze_decompress(decompressor, TEXT, SIZE, out, ROOM, &written));

    GIVES(OK, squeeze_decompressor_set_limit(decompressor, SIZE - 1));
    GIVES(TOO_LARGE, open_frame(frame_size));
    GIVES(OK, squeeze_decompressor_set_limit(decompressor, SIZE));
    GIVES(OK, open_frame(frame_size));
}

static void models(void) {
    static const char SHEET[] = "\"return\" 12\n\" \" 90\n";
    squeeze_model *model;
    squeeze_compressor *own;
    GIVES(NOT_FOUND, squeeze_model_builtin("cobol", &model));
    GIVES(INVALID_SHEET, squeeze_model_from_sheet(TEXT, SIZE, &model));
    SAYS("line 1");
    GIVES(OK, squeeze_model_from_sheet(SHEET, sizeof SHEET - 1, &model));
    GIVES(INVALID_ARGUMENT, squeeze_compressor_new(model, 0, &own));
    GIVES(INVALID_ARGUMENT, squeeze_compressor_new(model, 259, &own));
    GIVES(OK, squeeze_compressor_new(model, 9, &own));
    GIVES(OK, squeeze_compress(own, TEXT, SIZE, frame, ROOM, &frame_size));

    uint32_t id;
    char digits[9];
    GIVES(OK, squeeze_model_id(model, &id));
    snprintf(digits, sizeof digits, "%08x", (unsigned)id);
    GIVES(MISSING_MODEL, open_frame(frame_size));
    SAYS(digits);
    GIVES(OK, squeeze_decompressor_add_model(decompressor, model));
    squeeze_model_free(model);
    GIVES(OK, open_frame(frame_size));
    squeeze_compressor_free(own);
}

static void ultra(void) {
    squeeze_compressor *own;
    GIVES(INVALID_ARGUMENT, squeeze_compressor_new_auto(10, &own));
    GIVES(OK, squeeze_compressor_new_auto(SQUEEZE_LEVEL_ULTRA, &own));
    GIVES(OK, squeeze_compress(own, TEXT, SIZE, frame, ROOM, &frame_size));
    GIVES(OK, open_frame(frame_size));
    squeeze_compressor_free(own);
}

static void *read_in_a_thread(void *shared) {
    char content[SIZE];
    size_t size;
    CHECK(*squeeze_last_error() == '\0');
    GIVES(OK, squeeze_archive_read(shared, "a.c", content, SIZE, &size));
    CHECK(size == SIZE && memcmp(content, TEXT, SIZE) == 0);
    GIVES(NOT_FOUND, squeeze_archive_read(shared, "b.c", content, SIZE, &size));
    return NULL;
}

static void archives(const char *path) {
    static char bytes[4096];
    FILE *file = fopen(path, "rb");
    size_t size = fread(bytes, 1, sizeof bytes, file);
    fclose(file);

    squeeze_archive *copy;
    GIVES(TRUNCATED, squeeze_archive_from_memory(bytes, size - 1, &copy));
    GIVES(WRONG_FORMAT, squeeze_archive_from_memory(TEXT, SIZE, &copy));
    GIVES(IO, squeeze_archive_open("missing.sqar", &copy));
    GIVES(OK, squeeze_archive_from_memory(bytes, size, &copy));
    memset(bytes, 0, size);
    GIVES(OK, squeeze_archive_set_cache_size(copy, 0));
    pthread_t threads[2];
    for (int i = 0; i < 2; i++) CHECK(!pthread_create(&threads[i], NULL, read_in_a_thread, copy));
    for (int i = 0; i < 2; i++) CHECK(!pthread_join(threads[i], NULL));
    SAYS("missing.sqar");
    squeeze_archive_free(copy);
}

static void listings(const char *path) {
    squeeze_archive *own;
    squeeze_listing *listing;
    const squeeze_member *member;
    uint64_t count;
    GIVES(OK, squeeze_archive_open(path, &own));
    GIVES(OK, squeeze_archive_count(own, &count));
    CHECK(count == 4);
    GIVES(OK, squeeze_listing_new(own, "d", &listing));
    squeeze_archive_free(own);

    GIVES(OK, squeeze_listing_next(listing, &member));
    CHECK(!strcmp(member->name, "d") && member->kind == SQUEEZE_KIND_FOLDER && !member->target);
    GIVES(OK, squeeze_listing_next(listing, &member));
    CHECK(!strcmp(member->name, "d/b") && member->kind == SQUEEZE_KIND_FILE && member->size == 2);
    CHECK(member->mode == 0640 && member->seconds == -2 && member->nanoseconds == 500000000);
    GIVES(OK, squeeze_listing_next(listing, &member));
    CHECK(member->kind == SQUEEZE_KIND_LINK && !strcmp(member->target, "b"));
    for (int i = 0; i < 2; i++) {
        GIVES(OK, squeeze_listing_next(listing, &member));
        CHECK(member == NULL);
    }
    squeeze_listing_free(listing);
}

#if SQUEEZE_VERSION_NUMBER < 300
#error "listings came with 0.3.0"
#endif

static void versions(void) {
    char version[32];
    sprintf(version, "%d.%d.%d", SQUEEZE_VERSION_MAJOR, SQUEEZE_VERSION_MINOR, SQUEEZE_VERSION_PATCH);
    CHECK(!strcmp(version, SQUEEZE_VERSION_STRING) && !strcmp(version, squeeze_version()));
    CHECK(squeeze_version_number() == SQUEEZE_VERSION_NUMBER);
}

int main(int argc, char **argv) {
    CHECK(argc == 2);
    GIVES(OK, squeeze_compressor_new_auto(SQUEEZE_LEVEL_DEFAULT, &compressor));
    GIVES(OK, squeeze_decompressor_new(&decompressor));
    GIVES(OK, squeeze_archive_open(argv[1], &archive));
    GIVES(OK, squeeze_compress(compressor, TEXT, SIZE, frame, ROOM, &frame_size));

    null_pointers();
    short_buffers();
    bad_data();
    models();
    ultra();
    archives(argv[1]);
    listings(argv[1]);
    versions();
    CHECK(strcmp(squeeze_status_message(SQUEEZE_STATUS_DAMAGED), "the data is damaged") == 0);
    CHECK(strcmp(squeeze_status_message(SQUEEZE_STATUS_INTERNAL), "squeeze has a bug") == 0);
    CHECK(strcmp(squeeze_status_message(-1), "the status is unknown") == 0);

    squeeze_archive_free(archive);
    squeeze_decompressor_free(decompressor);
    squeeze_compressor_free(compressor);
    puts(squeeze_version());
    return 0;
}

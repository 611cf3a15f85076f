#include "txn/old_version.h"

#define CLASS_STEP 32
#if defined(__SANITIZE_ADDRESS__)
#define MAX_STOCK_BYTES 0 /* so that it sees a use after free */
#else
#define MAX_STOCK_BYTES (128 * TP_KIB)
#endif

static size_t class_of(size_t size)
{
    return (size - sizeof(tp_old_version)) / CLASS_STEP;
}

static size_t class_size(size_t kind)
{
    return sizeof(tp_old_version) + (kind + 1) * CLASS_STEP;
}

tp_old_version *tp_version_allocate(tp_version_stock *stock, size_t size)
{
    size_t kind = class_of(size);
    if (kind >= TP_VERSION_SIZE_CLASSES)
        return tp_alloc(size);
    tp_old_version *version = stock->of_class[kind];
    if (version == NULL && stock->bytes > MAX_STOCK_BYTES / 2)
        tp_version_stock_free(stock); /* it is full of other sizes */
    if (version == NULL)
        return tp_alloc(class_size(kind));
    stock->of_class[kind] = version->next;
    stock->bytes -= class_size(kind);
    return version;
}

void tp_version_give_back(tp_version_stock *stock, tp_old_version *version)
{
    size_t kind = class_of(tp_version_size(version));
    if (stock == NULL || kind >= TP_VERSION_SIZE_CLASSES ||
        stock->bytes + class_size(kind) > MAX_STOCK_BYTES) {
        free(version);
        return;
    }
    version->next = stock->of_class[kind];
    stock->of_class[kind] = version;
    stock->bytes += class_size(kind);
}

void tp_version_stock_free(tp_version_stock *stock)
{
    for (size_t kind = 0; kind < TP_VERSION_SIZE_CLASSES; kind++) {
        while (stock->of_class[kind] != NULL) {
            tp_old_version *version = stock->of_class[kind];
            stock->of_class[kind] = version->next;
            free(version);
        }
    }
    stock->bytes = 0;
}

#include "server/jobs/queue.h"

#include <stdlib.h>

void job_list_release(job_list *list) {
    for (size_t i = 0; i < list->count; i++) job_release(&list->items[i]);
    free(list->items);
    *list = (job_list){0};
}

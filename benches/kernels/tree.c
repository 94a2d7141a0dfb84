/* The twin of tree.fs. */
#include "common.h"

enum { KEYS = 20000 };

struct node {
    cell key, count;
    struct node *left, *right;
};

static struct node *top;

static struct node *new_node(cell key) {
    struct node *node = malloc(sizeof *node);
    if (!node) exit(1);
    *node = (struct node){.key = key};
    return node;
}

static struct node **link_of(cell key) {
    struct node **link = &top;
    while (*link && (*link)->key != key)
        link = key < (*link)->key ? &(*link)->left : &(*link)->right;
    return link;
}

static void insert(cell key) {
    struct node **link = link_of(key);
    if (!*link) *link = new_node(key);
    (*link)->count++;
}

static cell walk(cell sum, const struct node *node) {
    if (!node) return sum;
    return walk(mix(walk(sum, node->left), node->key * node->count), node->right);
}

static void release(struct node *node) {
    if (!node) return;
    release(node->left);
    release(node->right);
    free(node);
}

int main(int argc, char **argv) {
    cell sum = 0;
    for (cell n = size(argc, argv); n > 0; n--) {
        top = NULL;
        for (cell i = 0; i < KEYS; i++) insert(next_random() & 8191);
        sum = walk(sum, top);
        release(top);
    }
    print(sum);
}

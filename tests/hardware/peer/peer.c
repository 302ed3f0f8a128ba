/* A participant on the system's Cyclone DDS:  peer DOMAIN go|hg robot|controller
 *
 * It answers each line of its input with one line. Messages are C structs, in hexadecimal.
 *   write TOPIC HEX   sends it as it is
 *   sign TOPIC HEX    sends it with its checksum
 *   take TOPIC        the newest message and the checksum that it should have, or an empty line
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <dds/dds.h>
#include <dds/version.h>

#include "unitree.h"

static union {
  uint32_t words[1024];
  unsigned char bytes[4096];
} message;

/* Of all the words but the last, bit by bit. */
static uint32_t checksum(size_t size) {
  uint32_t sum = UINT32_MAX;
  for (size_t k = 0; k < size / 4 - 1; k++) {
    sum ^= message.words[k];
    for (int bit = 0; bit < 32; bit++) sum = sum << 1 ^ (sum >> 31 ? 0x04C11DB7 : 0);
  }
  return sum;
}

int main(int argc, char **argv) {
  if (argc != 4) return 2;
  int hg = !strcmp(argv[2], "hg"), robot = !strcmp(argv[3], "robot"), count = 2 + hg;
  const char *names[] = {"rt/lowstate", "rt/lowcmd", "rt/lf/bmsstate"};
  const dds_topic_descriptor_t *types[] = {
      hg ? &unitree_hg_msg_dds__LowState__desc : &unitree_go_msg_dds__LowState__desc,
      hg ? &unitree_hg_msg_dds__LowCmd__desc : &unitree_go_msg_dds__LowCmd__desc,
      &unitree_hg_msg_dds__BmsState__desc};
  dds_entity_t participant = dds_create_participant(atoi(argv[1]), NULL, NULL), ends[3];
  for (int t = 0; t < count; t++) {
    dds_entity_t topic = dds_create_topic(participant, types[t], names[t], NULL, NULL);
    int writes = robot != (t == 1);
    ends[t] = (writes ? dds_create_writer : dds_create_reader)(participant, topic, NULL, NULL);
    if (ends[t] < 0) return 3;
  }
  setvbuf(stdout, NULL, _IOLBF, 0);
  puts(DDS_VERSION);

  char verb[8], name[32];
  while (scanf("%7s %31s", verb, name) == 2) {
    int t = 0;
    while (t < count && strcmp(name, names[t])) t++;
    if (t == count) return 4;
    size_t size = types[t]->m_size;
    memset(&message, 0, sizeof message);
    if (!strcmp(verb, "take")) {
      void *sample = &message;
      dds_sample_info_t info;
      if (dds_take(ends[t], &sample, &info, 1, 1) == 1 && info.valid_data) {
        for (size_t k = 0; k < size; k++) printf("%02x", message.bytes[k]);
        printf(" %u", checksum(size));
      }
    } else {
      for (size_t k = 0; k < size; k++)
        if (scanf("%2hhx", &message.bytes[k]) != 1) return 5;
      if (!strcmp(verb, "sign")) message.words[size / 4 - 1] = checksum(size);
      if (dds_write(ends[t], &message) < 0) return 6;
    }
    puts("");
  }
  return dds_delete(participant);
}

import java.util.Arrays;

/**
 * The reference workloads of docs/workloads.md on the JVM. qemu/peers/measure describes the output. Keys come
 * as system properties, so that the compiler sees them as constants.
 */
public class Peer {
  static final int STRETCH = Integer.getInteger("stretch", 18), KEPT = Integer.getInteger("kept", 16);
  static final int SLOTS = Integer.getInteger("slots", 200000);
  static final int TREES = Integer.getInteger("trees", 32768), DEPTH = Integer.getInteger("depth", 6);
  static final int ENTRIES = Integer.getInteger("entries", 500000), BUCKETS = 262144;
  static final int NODES = Integer.getInteger("nodes", 2097152), RING = 50000;
  static final long SEED = Long.parseUnsignedLong(System.getProperty("seed", "1"));

  static final class Node {
    Node left, right;
    int stamp, spare;

    Node(Node left, Node right, int stamp) {
      this.left = left;
      this.right = right;
      this.stamp = stamp;
    }
  }

  static final class Entry {
    Entry next;
    byte[] value;
    long key;
  }

  // What is stored here escapes, so the compiler must allocate it.
  static Node escaped;
  static byte[] reply;

  static long[] latencyNs;

  static long endOperation(int op, long lastNs) {
    long now = System.nanoTime();
    latencyNs[op] = now - lastNs;
    return now;
  }

  static long next(long seed) {
    return seed * 6364136223846793005L + 1442695040888963407L;
  }

  static int below(long seed, int bound) {
    return (int) ((seed >>> 32) * bound >>> 32);
  }

  static Node bottomUp(int depth, int stamp) {
    if (depth == 0) return new Node(null, null, stamp);
    Node left = bottomUp(depth - 1, stamp), right = bottomUp(depth - 1, stamp);
    return new Node(left, right, stamp);
  }

  static void topDown(int depth, Node node) {
    if (depth == 0) return;
    node.left = new Node(null, null, 1);
    node.right = new Node(null, null, 1);
    topDown(depth - 1, node.left);
    topDown(depth - 1, node.right);
  }

  static long stamps(Node node) {
    return node == null ? 0 : node.stamp + stamps(node.left) + stamps(node.right);
  }

  static long gcbench() {
    escaped = bottomUp(STRETCH, 1);
    escaped = null;
    Node tree = new Node(null, null, 1);
    topDown(KEPT, tree);
    double[] array = new double[500000];
    for (int i = 0; i < array.length / 2; i++) array[i] = 1.0 / (i + 1);
    for (int depth = 4; depth <= KEPT; depth += 2) {
      long rounds = 2 * ((2L << STRETCH) - 1) / ((2L << depth) - 1);
      for (long i = 0; i < rounds; i++) topDown(depth, escaped = new Node(null, null, 1));
      for (long i = 0; i < rounds; i++) escaped = bottomUp(depth, 1);
    }
    return stamps(tree) + Math.round(1 / array[999]);
  }

  static long window(int ops) {
    byte[][] slots = new byte[SLOTS][];
    long lastNs = System.nanoTime(), check = 0;
    for (int op = 0; op < ops; op++) {
      byte[] message = new byte[1024];
      Arrays.fill(message, (byte) op);
      slots[op % SLOTS] = message;
      lastNs = endOperation(op, lastNs);
    }
    for (byte[] message : slots) check += message == null ? 0 : message[1023] & 255;
    return check;
  }

  static long tend(int ops, boolean shuffling) {
    Node[] trees = new Node[TREES];
    for (int i = 0; i < TREES; i++) trees[i] = bottomUp(DEPTH, i);
    long seed = SEED, lastNs = System.nanoTime(), check = 0;
    for (int op = 0; op < ops; op++) {
      int slot = below(seed = next(seed), TREES);
      escaped = bottomUp(DEPTH, op);
      check += stamps(trees[slot]);
      if (op % 8 == 0) trees[slot] = escaped;
      if (shuffling) {
        Node a = trees[slot], b = trees[below(seed = next(seed), TREES)], left = a.left;
        a.left = b.left;
        b.left = left;
      }
      lastNs = endOperation(op, lastNs);
    }
    return check;
  }

  static byte[] newValue(long key, long filling) {
    byte[] value = new byte[(int) (32 + key % 60 * 8)];
    Arrays.fill(value, (byte) filling);
    return value;
  }

  static long cache(int ops) {
    Entry[] buckets = new Entry[BUCKETS];
    for (long key = 0; key < ENTRIES; key++) {
      int bucket = (int) (key * 2654435761L % BUCKETS);
      Entry entry = new Entry();
      entry.next = buckets[bucket];
      entry.value = newValue(key, key);
      entry.key = key;
      buckets[bucket] = entry;
    }
    long seed = SEED, lastNs = System.nanoTime(), check = 0;
    for (int op = 0; op < ops; op++) {
      long pick = below(seed = next(seed), ENTRIES), key = pick * pick / ENTRIES;
      Entry entry = buckets[(int) (key * 2654435761L % BUCKETS)];
      while (entry.key != key) entry = entry.next;
      reply = entry.value.clone();
      check += (reply[reply.length - 1] & 255) + stamps(escaped = bottomUp(4, 1));
      if (op % 10 == 0) entry.value = newValue(key, op / 10);
      lastNs = endOperation(op, lastNs);
    }
    return check;
  }

  static long chase(int ops) {
    Node[] all = new Node[NODES], ring = new Node[RING];
    for (int i = 0; i < NODES; i++) all[i] = new Node(null, null, i);
    for (int i = 0; i < NODES; i++) {
      all[i].left = all[(int) ((i * 1664525L + 1013904223) % NODES)];
      all[i].right = all[(int) ((i * 2654435761L >> 7) % NODES)];
    }
    Node at = all[0];
    long seed = SEED, lastNs = System.nanoTime(), check = 0;
    for (int op = 0; op < ops; op++) {
      seed = next(seed);
      for (int bit = 56; bit < 64; bit++) at = (seed >>> bit & 1) == 1 ? at.right : at.left;
      check += at.stamp;
      ring[op % RING] = bottomUp(4, 1);
      lastNs = endOperation(op, lastNs);
    }
    for (Node tree : ring) check += stamps(tree);
    return check + all[0].stamp; // adds 0, and keeps the whole graph alive until here
  }

  static long queuedMaxNs(int ops) {
    long total = 0, backlog = 0, worst = 0;
    for (int op = 0; op < ops; op++) total += latencyNs[op];
    long gap = 2 * total / ops;
    for (int op = 0; op < ops; op++) {
      backlog += latencyNs[op];
      worst = Math.max(worst, backlog);
      backlog = Math.max(0, backlog - gap);
    }
    return worst;
  }

  /** Gathers the longest latencies at the front, in falling order. Sorting all would take seconds. */
  static void gatherLongest(int ops, int places) {
    for (int op = 1; op < ops; op++) {
      long sample = latencyNs[op];
      int place = Math.min(op, places);
      for (; place > 0 && latencyNs[place - 1] < sample; place--) latencyNs[place] = latencyNs[place - 1];
      latencyNs[place] = sample;
    }
  }

  public static void main(String[] words) {
    String workload = words[0];
    int allOps = Integer.getInteger("ops", switch (workload) {
      case "gcbench" -> 0;
      case "forest", "shuffle" -> 400000;
      default -> 1000000;
    });
    latencyNs = new long[allOps];
    for (int run = 0; run <= Integer.getInteger("runs", 2); run++) {
      int ops = run > 0 ? allOps : (int) (allOps * Long.getLong("warm_up", 100) / 100);
      long startNs = System.nanoTime();
      long check = switch (workload) {
        case "gcbench" -> gcbench();
        case "window" -> window(ops);
        case "forest" -> tend(ops, false);
        case "shuffle" -> tend(ops, true);
        case "cache" -> cache(ops);
        case "chase" -> chase(ops);
        default -> throw new IllegalArgumentException(workload);
      };
      long wallNs = System.nanoTime() - startNs;
      // Neither printf nor +, which load many classes at their first use.
      StringBuilder line = new StringBuilder("run=").append(run);
      line.append(" wall_us=").append(wallNs / 1000).append(" check=").append(Long.toUnsignedString(check));
      if (ops > 0) {
        line.append(" op_queued_max_us=").append(queuedMaxNs(ops) / 1000);
        gatherLongest(ops, ops / 10000 + 1);
        line.append(" op_p9999_us=").append(latencyNs[ops / 10000] / 1000);
        line.append(" op_max_us=").append(latencyNs[0] / 1000);
      }
      System.out.println(line);
    }
  }
}

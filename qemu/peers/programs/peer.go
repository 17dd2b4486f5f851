// The reference workloads of docs/workloads.md on Go's collector, from Go 1.19 on.
// qemu/peers/measure describes the arguments and the output.
package main

import (
	"fmt"
	"os"
	"runtime"
	"runtime/debug"
	"strconv"
	"strings"
	"syscall"
	"time"
)

const outOfMemory = 3

type node struct {
	left, right  *node
	stamp, spare int32
}

type entry struct {
	next  *entry
	value []byte
	key   uint64
}

var (
	latency []time.Duration
	epoch   = time.Now()
	last    time.Duration

	// What is stored here escapes, so the compiler must allocate it.
	escaped *node
	reply   []byte
)

func key(name string, otherwise uint64) uint64 {
	for _, word := range os.Args[3:] {
		if strings.HasPrefix(word, name+"=") {
			value, _ := strconv.ParseUint(word[len(name)+1:], 10, 64)
			return value
		}
	}
	return otherwise
}

func endOperation(op uint64) {
	now := time.Since(epoch)
	latency[op] = now - last
	last = now
}

func draw(seed *uint64, bound uint64) uint64 {
	*seed = *seed*6364136223846793005 + 1442695040888963407
	return (*seed >> 32) * bound >> 32
}

func bottomUp(depth uint64, stamp int32) *node {
	if depth == 0 {
		return &node{stamp: stamp}
	}
	return &node{left: bottomUp(depth-1, stamp), right: bottomUp(depth-1, stamp), stamp: stamp}
}

func topDown(depth uint64, parent *node) {
	if depth > 0 {
		parent.left, parent.right = &node{stamp: 1}, &node{stamp: 1}
		topDown(depth-1, parent.left)
		topDown(depth-1, parent.right)
	}
}

func stamps(tree *node) uint64 {
	if tree == nil {
		return 0
	}
	return uint64(tree.stamp) + stamps(tree.left) + stamps(tree.right)
}

// Go has no memset; doubling copies come closest.
func fill(bytes []byte, filling uint64) []byte {
	bytes[0] = byte(filling)
	for done := 1; done < len(bytes); done *= 2 {
		copy(bytes[done:], bytes[:done])
	}
	return bytes
}

func gcbench(uint64) uint64 {
	stretch, kept := key("stretch", 18), key("kept", 16)
	bottomUp(stretch, 1)
	tree := &node{stamp: 1}
	topDown(kept, tree)
	array := make([]float64, 500000)
	for i := 0; i < len(array)/2; i++ {
		array[i] = 1 / float64(i+1)
	}
	for depth := uint64(4); depth <= kept; depth += 2 {
		rounds := 2 * (2<<stretch - 1) / (2<<depth - 1)
		for i := 0; i < rounds; i++ {
			escaped = &node{stamp: 1}
			topDown(depth, escaped)
		}
		for i := 0; i < rounds; i++ {
			escaped = bottomUp(depth, 1)
		}
	}
	return stamps(tree) + uint64(1/array[999]+0.5)
}

func window(ops uint64) (check uint64) {
	count := key("slots", 200000)
	slots := make([]*[1024]byte, count)
	last = time.Since(epoch)
	for op := uint64(0); op < ops; op++ {
		message := new([1024]byte)
		fill(message[:], op)
		slots[op%count] = message
		endOperation(op)
	}
	for _, message := range slots {
		if message != nil {
			check += uint64(message[1023])
		}
	}
	return
}

func tend(ops uint64, shuffling bool) (check uint64) {
	count, depth, seed := key("trees", 32768), key("depth", 6), key("seed", 1)
	trees := make([]*node, count)
	for i := range trees {
		trees[i] = bottomUp(depth, int32(i))
	}
	last = time.Since(epoch)
	for op := uint64(0); op < ops; op++ {
		slot := draw(&seed, count)
		escaped = bottomUp(depth, int32(op))
		check += stamps(trees[slot])
		if op%8 == 0 {
			trees[slot] = escaped
		}
		if shuffling {
			a, b := trees[slot], trees[draw(&seed, count)]
			a.left, b.left = b.left, a.left
		}
		endOperation(op)
	}
	return
}

func forest(ops uint64) uint64  { return tend(ops, false) }
func shuffle(ops uint64) uint64 { return tend(ops, true) }

func newValue(number, filling uint64) []byte { return fill(make([]byte, 32+number%60*8), filling) }

func cache(ops uint64) (check uint64) {
	const bucketCount = 262144
	count, seed := key("entries", 500000), key("seed", 1)
	buckets := make([]*entry, bucketCount)
	for number := uint64(0); number < count; number++ {
		head := &buckets[number*2654435761%bucketCount]
		*head = &entry{*head, newValue(number, number), number}
	}
	last = time.Since(epoch)
	for op := uint64(0); op < ops; op++ {
		pick := draw(&seed, count)
		number := pick * pick / count
		found := buckets[number*2654435761%bucketCount]
		for found.key != number {
			found = found.next
		}
		reply = append([]byte(nil), found.value...)
		escaped = bottomUp(4, 1)
		check += uint64(reply[len(reply)-1]) + stamps(escaped)
		if op%10 == 0 {
			found.value = newValue(number, op/10)
		}
		endOperation(op)
	}
	return
}

func chase(ops uint64) (check uint64) {
	const ringSlots = 50000
	count, seed := key("nodes", 2097152), key("seed", 1)
	all, ring := make([]*node, count), make([]*node, ringSlots)
	for i := range all {
		all[i] = &node{stamp: int32(i)}
	}
	for i := uint64(0); i < count; i++ {
		all[i].left, all[i].right = all[(i*1664525+1013904223)%count], all[(i*2654435761>>7)%count]
	}
	at := all[0]
	last = time.Since(epoch)
	for op := uint64(0); op < ops; op++ {
		draw(&seed, 1)
		for bit := 56; bit < 64; bit++ {
			if seed>>bit&1 == 1 {
				at = at.right
			} else {
				at = at.left
			}
		}
		check += uint64(at.stamp)
		ring[op%ringSlots] = bottomUp(4, 1)
		endOperation(op)
	}
	for _, tree := range ring {
		check += stamps(tree)
	}
	runtime.KeepAlive(all)
	return
}

func queuedMax(samples []time.Duration) (worst time.Duration) {
	var total, backlog time.Duration
	for _, sample := range samples {
		total += sample
	}
	gap := 2 * total / time.Duration(len(samples))
	for _, sample := range samples {
		if backlog += sample; backlog > worst {
			worst = backlog
		}
		if backlog -= gap; backlog < 0 {
			backlog = 0
		}
	}
	return
}

// Gathers the longest samples at the front, in falling order. Sorting all would take seconds.
func gatherLongest(samples []time.Duration, places int) {
	for place, sample := range samples {
		if place > places {
			place = places
		}
		for ; place > 0 && samples[place-1] < sample; place-- {
			samples[place] = samples[place-1]
		}
		samples[place] = sample
	}
}

// Go takes its limit as advice. Where the least heap is sought, going a tenth beyond it is a failure.
func enforce(limit int64) {
	var usage syscall.Rusage
	if key("capped", 0) == 1 && syscall.Getrusage(syscall.RUSAGE_SELF, &usage) == nil &&
		usage.Maxrss<<10 > limit+limit/10 {
		os.Exit(outOfMemory)
	}
}

func main() {
	workload := map[string]struct {
		run func(ops uint64) uint64
		ops uint64
	}{"gcbench": {gcbench, 0}, "window": {window, 1000000}, "forest": {forest, 400000},
		"shuffle": {shuffle, 400000}, "cache": {cache, 1000000}, "chase": {chase, 1000000}}[os.Args[1]]
	allOps := key("ops", workload.ops)
	latency = make([]time.Duration, allOps)
	for op := range latency {
		latency[op] = 1
	}
	mebibytes, _ := strconv.ParseInt(os.Args[2], 10, 64)
	limit := mebibytes<<20 + 8*int64(allOps)
	debug.SetGCPercent(-1)
	debug.SetMemoryLimit(limit)
	// No timed run should pay for the first touch of a page.
	for done := int64(0); done < limit; done += 4096 {
		reply = make([]byte, 4096)
		reply[0] = 1
	}
	for run := uint64(0); run <= key("runs", 2); run++ {
		ops := allOps
		if run == 0 {
			ops = allOps * key("warm_up", 100) / 100
		}
		runtime.GC()
		start := time.Now()
		check := workload.run(ops)
		wall := time.Since(start)
		enforce(limit)
		fmt.Printf("run=%d wall_us=%d check=%d", run, wall.Microseconds(), check)
		if samples := latency[:ops]; ops > 0 {
			fmt.Printf(" op_queued_max_us=%d", queuedMax(samples).Microseconds())
			gatherLongest(samples, len(samples)/10000+1)
			fmt.Printf(" op_p9999_us=%d op_max_us=%d", samples[ops/10000].Microseconds(), samples[0].Microseconds())
		}
		fmt.Println()
	}
	stats := debug.GCStats{PauseQuantiles: make([]time.Duration, 3)}
	debug.ReadGCStats(&stats) // both stops of a cycle count as one pause here
	fmt.Printf("pauses=%d pause_p50_us=%d pause_max_us=%d\n", stats.NumGC,
		stats.PauseQuantiles[1].Microseconds(), stats.PauseQuantiles[2].Microseconds())
}

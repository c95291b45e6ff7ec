// The shapes of rows/everyday.cpp, and fib by futures. Takes a shape's name and the steps of work in
// a task, and prints the nanoseconds for each operation.
package main

import (
	"fmt"
	"log"
	"os"
	"strconv"
	"sync"
	"time"
)

const capacity = 64

//go:noinline
func work(seed uint64, steps int) uint64 {
	for step := 0; step < steps; step++ {
		seed = seed*6364136223846793005 + 1
	}
	return seed
}

// Runs body in count goroutines, and checks the sum of their results.
func together(count int, expected uint64, body func(index int) uint64) {
	results := make([]uint64, count)
	var running sync.WaitGroup
	running.Add(count)
	for index := range results {
		go func(index int) {
			results[index] = body(index)
			running.Done()
		}(index)
	}
	running.Wait()
	for _, each := range results {
		expected -= each
	}
	if expected != 0 {
		log.Fatal("wrong sum")
	}
}

func channel(int) int {
	const each = 100000
	values := make(chan uint64, capacity)
	together(8, 4*each, func(index int) (sum uint64) {
		for at := 0; at < each; at++ {
			if index < 4 {
				values <- 1
			} else {
				sum += <-values
			}
		}
		return
	})
	return 4 * each
}

func pool(steps int) int {
	count := 20000000 / (steps + 100)
	jobs := make(chan uint64, capacity)
	together(5, work(1, steps)*uint64(count), func(index int) (sum uint64) {
		if index == 0 {
			for job := 0; job < count; job++ {
				jobs <- 1
			}
			close(jobs)
			return
		}
		for job := range jobs {
			sum += work(job, steps)
		}
		return
	})
	return count
}

func stages(steps int) int {
	count := 5000000/(steps+100) + 200
	var links [4]chan uint64
	for at := range links {
		links[at] = make(chan uint64, capacity)
	}
	together(5, work(1, 4*steps)*uint64(count), func(index int) (sum uint64) {
		if index == 0 {
			for item := 0; item < count; item++ {
				links[0] <- 1
			}
		} else {
			for item := range links[index-1] {
				if result := work(item, steps); index == 4 {
					sum += result
				} else {
					links[index] <- result
				}
			}
		}
		if index != 4 {
			close(links[index])
		}
		return
	})
	return count
}

func selects(int) int {
	const each = 50000
	together(8, 8*each, func(int) (sum uint64) {
		both := [2]chan uint64{make(chan uint64, 1), make(chan uint64, 1)}
		for at := 0; at < each; at++ {
			both[at%2] <- 1
			select {
			case value := <-both[0]:
				sum += value
			case value := <-both[1]:
				sum += value
			}
		}
		return
	})
	return 8 * each
}

// One timer is reset for each wait, which is cheaper than time.After.
func timeout(int) int {
	const each = 100000
	to := [2]chan uint64{make(chan uint64, 1), make(chan uint64, 1)}
	to[0] <- 1
	together(2, 2*each, func(index int) (sum uint64) {
		timer := time.NewTimer(10 * time.Second)
		for at := 0; at < each; at++ {
			timer.Reset(10 * time.Second)
			select {
			case value := <-to[index]:
				sum += value
			case <-timer.C:
			}
			to[1-index] <- 1
		}
		return
	})
	return 2 * each
}

var shared uint64 = 1

func readers(int) int {
	const each = 500000
	var guard sync.RWMutex
	together(8, 8*each, func(int) (sum uint64) {
		for at := 0; at < each; at++ {
			guard.RLock()
			sum += shared
			guard.RUnlock()
		}
		return
	})
	return 8 * each
}

func latch(int) int {
	const count, rounds = 25000, 4
	for round := 0; round < rounds; round++ {
		var all sync.WaitGroup
		all.Add(count)
		together(count, count, func(int) uint64 {
			all.Done()
			all.Wait()
			return 1
		})
	}
	return count * rounds
}

func fib(n int) int {
	if n < 2 {
		return n
	}
	first := make(chan int, 1)
	go func() { first <- fib(n - 1) }()
	second := fib(n - 2)
	return <-first + second
}

func async(int) int {
	if fib(26) != 121393 {
		log.Fatal("wrong fib(26)")
	}
	return 196417
}

func main() {
	shape := map[string]func(int) int{"channel": channel, "pool": pool, "stages": stages, "select": selects,
		"timeout": timeout, "readers": readers, "latch": latch, "async": async}[os.Args[1]]
	steps, err := strconv.Atoi(os.Args[2])
	if shape == nil || err != nil {
		log.Fatal("give a shape and a number of steps")
	}
	shape(steps)
	start := time.Now()
	operations := shape(steps)
	fmt.Println(float64(time.Since(start).Nanoseconds()) / float64(operations))
}

// Starts 256 goroutines and waits for them, again and again. Prints the nanoseconds for each.
package main

import (
	"fmt"
	"log"
	"sync"
	"time"
)

const batch, rounds = 256, 2000

func createAndJoin() {
	var ran [batch]int
	var running sync.WaitGroup
	for round := 0; round < rounds; round++ {
		running.Add(batch)
		for index := range ran {
			go func(count *int) {
				*count++
				running.Done()
			}(&ran[index])
		}
		running.Wait()
	}
	for _, count := range ran {
		if count != rounds {
			log.Fatal("wrong number of starts: ", count)
		}
	}
}

func main() {
	createAndJoin()
	start := time.Now()
	createAndJoin()
	fmt.Println(float64(time.Since(start).Nanoseconds()) / (batch * rounds))
}

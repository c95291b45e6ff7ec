// Two goroutines take turns under a mutex. Prints the nanoseconds for each turn.
package main

import (
	"fmt"
	"log"
	"sync"
	"time"
)

const turns = 500000

func takeTurns() {
	var lock sync.Mutex
	changed := sync.NewCond(&lock)
	taken := 0
	var players sync.WaitGroup
	players.Add(2)
	for player := 0; player < 2; player++ {
		go func(first int) {
			defer players.Done()
			for turn := first; turn < turns; turn += 2 {
				lock.Lock()
				for taken != turn {
					changed.Wait()
				}
				taken++
				changed.Signal()
				lock.Unlock()
			}
		}(player)
	}
	players.Wait()
	if taken != turns {
		log.Fatal("wrong number of turns: ", taken)
	}
}

func main() {
	takeTurns()
	start := time.Now()
	takeTurns()
	fmt.Println(float64(time.Since(start).Nanoseconds()) / turns)
}

// 64 goroutines lock, add and unlock. Prints the nanoseconds for each addition.
package main

import (
	"fmt"
	"log"
	"sync"
	"time"
)

const adders, each = 64, 50000

func addUnderLock() {
	var shared struct {
		sync.Mutex
		sum int
	}
	var running sync.WaitGroup
	running.Add(adders)
	for adder := 0; adder < adders; adder++ {
		go func() {
			defer running.Done()
			for done := 0; done < each; done++ {
				shared.Lock()
				shared.sum++
				shared.Unlock()
			}
		}()
	}
	running.Wait()
	if shared.sum != adders*each {
		log.Fatal("wrong sum: ", shared.sum)
	}
}

func main() {
	addUnderLock()
	start := time.Now()
	addUnderLock()
	fmt.Println(float64(time.Since(start).Nanoseconds()) / (adders * each))
}

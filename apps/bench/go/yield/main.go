// 64 goroutines yield. Prints the nanoseconds for each yield.
package main

import (
	"fmt"
	"runtime"
	"sync"
	"time"
)

const yielders, each = 64, 20000

func yieldInTurn() {
	var running sync.WaitGroup
	running.Add(yielders)
	for index := 0; index < yielders; index++ {
		go func() {
			for done := 0; done < each; done++ {
				runtime.Gosched()
			}
			running.Done()
		}()
	}
	running.Wait()
}

func main() {
	yieldInTurn()
	start := time.Now()
	yieldInTurn()
	fmt.Println(float64(time.Since(start).Nanoseconds()) / (yielders * each))
}

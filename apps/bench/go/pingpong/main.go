// Two goroutines pass a counter back and forth over two unbuffered channels.
// Prints the nanoseconds for each message.
package main

import (
	"fmt"
	"log"
	"time"
)

const roundTrips = 500000

func play() {
	ping, pong := make(chan int), make(chan int)
	go func() {
		for ball := range ping {
			pong <- ball + 1
		}
	}()
	ball := 0
	for trip := 0; trip < roundTrips; trip++ {
		ping <- ball
		ball = <-pong
	}
	close(ping)
	if ball != roundTrips {
		log.Fatal("the counter missed a round trip")
	}
}

func main() {
	play()
	start := time.Now()
	play()
	fmt.Println(float64(time.Since(start).Nanoseconds()) / (2 * roundTrips))
}

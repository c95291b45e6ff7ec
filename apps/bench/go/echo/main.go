// An echo server with a goroutine for each connection, and its clients, over loopback TCP.
// Prints the nanoseconds for each round trip.
package main

import (
	"bytes"
	"fmt"
	"io"
	"log"
	"net"
	"sync"
	"time"
)

const (
	connections = 64
	roundTrips  = 300
	packetSize  = 64
)

func must(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

func serve(client net.Conn) {
	buffer := make([]byte, 1024)
	for {
		count, err := client.Read(buffer)
		if err != nil {
			return
		}
		_, err = client.Write(buffer[:count])
		must(err)
	}
}

func ask(server net.Conn, done *sync.WaitGroup) {
	defer done.Done()
	question, answer := make([]byte, packetSize), make([]byte, packetSize)
	for trip := 0; trip < roundTrips; trip++ {
		for index := range question {
			question[index] = byte(trip)
		}
		_, err := server.Write(question)
		must(err)
		_, err = io.ReadFull(server, answer)
		must(err)
		if !bytes.Equal(question, answer) {
			log.Fatal("the answer differs from the question")
		}
	}
}

func askAll(sockets []net.Conn) {
	var done sync.WaitGroup
	done.Add(len(sockets))
	for _, each := range sockets {
		go ask(each, &done)
	}
	done.Wait()
}

func main() {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(err)
	sockets := make([]net.Conn, connections)
	for index := range sockets {
		sockets[index], err = net.Dial("tcp", listener.Addr().String())
		must(err)
		client, err := listener.Accept()
		must(err)
		go serve(client)
	}
	askAll(sockets)
	start := time.Now()
	askAll(sockets)
	fmt.Println(float64(time.Since(start).Nanoseconds()) / (connections * roundTrips))
}

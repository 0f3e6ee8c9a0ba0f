package main

import (
	"bufio"
	"errors"
	"io"
	"net"
	"strings"
	"testing"
	"time"
)

func TestARareWordIsInOneMessage(t *testing.T) {
	met := map[string]bool{}
	for n := range 5000 {
		word, text := rareWord(n), messageOf(n).text
		if met[word] || !strings.Contains(text, " "+word+":") || strings.Count(text, " q") != 1 {
			t.Fatalf("message %d is %q, want %s there alone and nowhere else", n, text, word)
		}
		if met[word] = true; len(text) < textBytes-5 || len(text) > textBytes+20 {
			t.Errorf("message %d has %d bytes, want about %d", n, len(text), textBytes)
		}
	}
}

func TestPercentiles(t *testing.T) {
	var latencies []time.Duration
	for i := range 200 {
		latencies = append(latencies, time.Duration(200-i)*time.Millisecond/10)
	}
	s, err := newSample(latencies, 2*time.Second)
	if got, want := s.percentiles()+" at "+perSecond(s.rate()), "10 / 19.8 at 100/s"; got != want || err != nil {
		t.Errorf("got %s, %v; want %s", got, err, want)
	}
}

func TestAFailedOperationFailsTheMeasurement(t *testing.T) {
	wrong := errors.New("wrong")
	if _, err := share(t.Context(), 4, 100, func(_, n int) error { return map[int]error{99: wrong}[n] }); !errors.Is(err, wrong) {
		t.Errorf("got %v, want %v", err, wrong)
	}
}

// answering is a double of a server, which gives one answer whatever it is asked.
func answering(t *testing.T, answer string) wire {
	near, far := net.Pipe()
	t.Cleanup(func() { _ = near.Close() })
	go func() { _, _ = io.Copy(io.Discard, far) }()
	return wire{conn: near, in: bufio.NewReader(strings.NewReader(answer))}
}

func TestBothClientsCheckWhatTheyRetrieve(t *testing.T) {
	text := messageOf(1).text
	size := count(len(text))
	for n, right := range map[int]bool{1: true, 2: false} {
		for _, box := range []mailbox{
			&nmsBox{httpWire: httpWire{wire: answering(t, "HTTP/1.1 200 OK\r\nContent-Length: "+size+"\r\n\r\n"+text)}},
			&imapBox{selected: true, wire: answering(t, "* 1 FETCH (UID 1 BODY[TEXT] {"+size+"}\r\n"+text+")\r\na OK\r\n")},
		} {
			if err := box.retrieveText(stored{n, "1"}); (err == nil) != right {
				t.Errorf("%T, given message 1 for message %d: got %v", box, n, err)
			}
		}
	}
}

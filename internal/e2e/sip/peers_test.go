// Package sip_test drives the SIP side of whole nodes through the wire. The SIP core,
// the next hop and the content server are doubles; sipp_test.go has SIPp play the first two.
package sip_test

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"crypto/rand"
	"crypto/tls"
	"fmt"
	"io"
	"net"
	"net/textproto"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"
)

const waitLimit = time.Minute

// wire is a SIP message, read without the library that the store uses.
type wire struct {
	start     string
	header    textproto.MIMEHeader
	body      []byte
	transport string
}

func readWire(in *bufio.Reader) (w wire, err error) {
	text := textproto.NewReader(in)
	if w.start, err = text.ReadLine(); err != nil {
		return w, err
	}
	if w.header, err = text.ReadMIMEHeader(); err != nil {
		return w, err
	}
	length, err := strconv.Atoi(w.header.Get("Content-Length"))
	if err != nil {
		return w, err
	}
	w.body = make([]byte, length)
	_, err = io.ReadFull(in, w.body)
	return w, err
}

// want ends the test unless the response has the status, and a Warning with the text.
func (w wire) want(t *testing.T, status int, warning ...string) wire {
	t.Helper()
	got := w.header.Get("Warning")
	if !strings.HasPrefix(w.start, fmt.Sprint("SIP/2.0 ", status, " ")) || !strings.Contains(got, strings.Join(warning, "")) {
		t.Fatalf("got %q with warning %q, want %d with %q", w.start, got, status, warning)
	}
	return w
}

type part struct{ contentType, data string }

func multipart(parts ...part) part {
	boundary := "b" + strconv.Itoa(len(parts[0].data))
	var data string
	for _, p := range parts {
		data += fmt.Sprintf("--%s\r\nContent-Type: %s\r\nContent-Length: %d\r\n\r\n%s\r\n", boundary, p.contentType, len(p.data), p.data)
	}
	return part{"multipart/mixed;boundary=" + boundary, data + "--" + boundary + "--\r\n"}
}

// compose writes a request. A header that is given replaces the usual one.
func compose(method string, body part, headers ...string) string {
	given := strings.Join(append(headers, ""), "\r\n")
	text := method + " sip:participating@fire.example SIP/2.0\r\nVia: SIP/2.0/UDP LOCAL;rport;branch=z9hG4bK" + rand.Text() + "\r\n" + given
	for _, usual := range [][2]string{
		{"From", "<sip:core@ims.example>;tag=1"}, {"To", "<sip:participating@fire.example>"}, {"Call-ID", rand.Text()},
		{"CSeq", "1 " + method}, {"Max-Forwards", "70"}, {"Content-Type", body.contentType}, {"Content-Length", strconv.Itoa(len(body.data))},
	} {
		if usual[1] != "" && !strings.Contains("\n"+given, "\n"+usual[0]+":") {
			text += usual[0] + ": " + usual[1] + "\r\n"
		}
	}
	return text + "\r\n" + body.data
}

// core is one socket of the SIP core.
type core struct {
	net.Conn
	in *bufio.Reader
}

func dial(t *testing.T, network, address string) core {
	t.Helper()
	conn, err := net.Dial(network, address)
	if err != nil {
		t.Fatal(err)
	}
	return over(t, conn)
}

func over(t *testing.T, conn net.Conn) core {
	t.Cleanup(func() { conn.Close() })
	return core{conn, bufio.NewReaderSize(conn, 1<<16)}
}

// from puts the socket's address in the Via of a composed request.
func (c core) from(request string) string {
	return strings.Replace(request, "LOCAL", c.LocalAddr().String(), 1)
}

func (c core) try(request string) (wire, error) {
	_ = c.SetDeadline(time.Now().Add(waitLimit))
	if _, err := io.WriteString(c, c.from(request)); err != nil {
		return wire{}, err
	}
	return readWire(c.in)
}

func (c core) send(t *testing.T, request string) wire {
	t.Helper()
	response, err := c.try(request)
	if err != nil {
		t.Fatalf("no response: %v", err)
	}
	return response
}

// nextHop records what it gets. It answers 202, or what the request's Test-Answer header says,
// once a request with Test-Hold has been released.
type nextHop struct {
	address  string
	requests chan wire
	release  chan struct{}
}

// startHop listens on TCP, with TLS if there are settings, and on the same port of UDP.
func startHop(t *testing.T, secure *tls.Config) (h *nextHop, stopTCP func() error) {
	t.Helper()
	var tcp net.Listener
	var udp net.PacketConn
	for err := io.EOF; err != nil; {
		if tcp, err = net.Listen("tcp", "127.0.0.1:0"); err != nil {
			t.Fatal(err)
		}
		if udp, err = net.ListenPacket("udp", tcp.Addr().String()); err != nil {
			tcp.Close()
		}
	}
	h = &nextHop{address: tcp.Addr().String(), requests: make(chan wire, 100), release: make(chan struct{})}
	stream := "TCP"
	if secure != nil {
		tcp, stream = tls.NewListener(tcp, secure), "TLS"
	}
	var running sync.WaitGroup
	t.Cleanup(func() { tcp.Close(); udp.Close(); running.Wait() })
	running.Go(func() {
		seen := map[string]bool{}
		for data := make([]byte, 1<<16); ; {
			n, from, err := udp.ReadFrom(data)
			if err != nil {
				return
			}
			if request, err := readWire(bufio.NewReader(bytes.NewReader(data[:n]))); err == nil {
				if via := request.header.Get("Via"); !seen[via] { // a busy machine causes retransmissions
					request.transport, seen[via] = "UDP", true
					h.requests <- request
				}
				_, _ = udp.WriteTo(answer(request), from)
			}
		}
	})
	running.Go(func() {
		for conn, err := tcp.Accept(); err == nil; conn, err = tcp.Accept() {
			context.AfterFunc(t.Context(), func() { conn.Close() })
			running.Go(func() {
				in := bufio.NewReader(conn)
				for request, err := readWire(in); err == nil; request, err = readWire(in) {
					request.transport = stream
					h.requests <- request
					running.Go(func() {
						if request.header.Get("Test-Hold") != "" {
							select {
							case <-h.release:
							case <-t.Context().Done():
							}
						}
						_, _ = conn.Write(answer(request))
					})
				}
			})
		}
	})
	return h, tcp.Close
}

func answer(request wire) []byte {
	text := "SIP/2.0 " + cmp.Or(request.header.Get("Test-Answer"), "202 Accepted") + "\r\n"
	for _, name := range []string{"Via", "From", "Call-ID", "CSeq", "Expires"} {
		for _, value := range request.header.Values(name) {
			text += name + ": " + value + "\r\n"
		}
	}
	return []byte(text + "To: " + request.header.Get("To") + ";tag=hop\r\nSIP-ETag: hop-tag\r\nWarning: 399 hop \"from the hop\"\r\nContent-Length: 0\r\n\r\n")
}

func (h *nextHop) next(t *testing.T) wire {
	t.Helper()
	select {
	case request := <-h.requests:
		return request
	case <-time.After(waitLimit):
		t.Fatal("nothing reached the next hop")
		return wire{}
	}
}

// wantNothing is for after a response, which comes later than any forwarding.
func (h *nextHop) wantNothing(t *testing.T) {
	t.Helper()
	if len(h.requests) > 0 {
		t.Fatalf("the next hop got %q", (<-h.requests).start)
	}
}

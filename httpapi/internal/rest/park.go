package rest

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"os"
	"time"
)

// parkGrace is how long a caller has to take the answer to a parked request once the node is stopping.
const parkGrace = time.Second

// Park finishes a request that may wait long, and whose body has been read. Answer replies with
// a whole document through the Call that it is given, and done is called when that has been sent.
//
// A waiting handler keeps a deep stack and net/http's buffers, some 40 KB. So on HTTP/1.1 Park takes the
// connection, returns at once, and gives it back to the server afterwards. The server does not wait for such a
// request: when stopping ends, answer must return, and the owner of done must wait for it.
func (c *Call) Park(stopping context.Context, answer func(*Call) error, done func()) error {
	r := c.Request
	server, _ := r.Context().Value(http.ServerContextKey).(*http.Server)
	if server == nil || r.Proto != "HTTP/1.1" {
		defer done()
		return answer(c)
	}
	w := &parkedWriter{header: c.Header().Clone()}
	conn, buffered, err := http.NewResponseController(c.Writer()).Hijack()
	if err != nil {
		done()
		return fmt.Errorf("park a request: %w", err)
	}
	if w.Conn = conn; r.Close || buffered.Reader.Buffered() > 0 {
		w.header.Set("Connection", "close")
	}
	ctx, cancel := context.WithCancel(context.Background())
	parked := *c
	parked.posted = nil
	parked.Request = (&http.Request{Method: r.Method}).WithContext(ctx)
	parked.writer = responseWriter{ResponseWriter: w, stallTimeout: c.writer.stallTimeout}
	w.watch(func() {
		_ = conn.Close() // first, so that nothing is written to a caller who has gone
		cancel()
	})
	go func() {
		defer done()
		defer cancel()
		defer context.AfterFunc(stopping, func() { time.AfterFunc(parkGrace, func() { _ = conn.Close() }) })()
		if err := answer(&parked); err != nil {
			parked.fail(err)
		}
		w.handBack(server)
	}()
	return nil
}

// A parkedWriter writes one answer of known length to a connection that net/http has let go of.
type parkedWriter struct {
	net.Conn
	header http.Header
	head   bytes.Buffer // goes out with the first of the body
	quiet  chan bool    // yields, when reading stops, whether the caller stayed and sent nothing
	failed bool
}

// watch calls gone if the caller hangs up.
func (w *parkedWriter) watch(gone func()) {
	w.quiet = make(chan bool, 1)
	go func() {
		_, err := w.Read(make([]byte, 1))
		stopped := errors.Is(err, os.ErrDeadlineExceeded)
		if err != nil && !stopped {
			gone()
		}
		w.quiet <- stopped
	}()
}

func (w *parkedWriter) Header() http.Header { return w.header }

func (w *parkedWriter) WriteHeader(status int) {
	// Setting a deadline fails only on a closed connection, which the write then finds.
	_ = w.SetReadDeadline(time.Unix(1, 0))
	if !<-w.quiet {
		w.header.Set("Connection", "close") // a byte of its next request is lost
	}
	_ = w.SetReadDeadline(time.Time{})
	w.header.Set("Date", time.Now().UTC().Format(http.TimeFormat))
	fmt.Fprintf(&w.head, "HTTP/1.1 %d %s\r\n", status, http.StatusText(status))
	_ = w.header.Write(&w.head) // a buffer cannot fail
	w.head.WriteString("\r\n")
}

func (w *parkedWriter) Write(p []byte) (int, error) {
	w.head.Write(p)
	if _, err := w.head.WriteTo(w.Conn); err != nil {
		w.failed = true
		return 0, err
	}
	return len(p), nil
}

// handBack has the server read the connection's next request, or else closes it.
func (w *parkedWriter) handBack(server *http.Server) {
	l := &returned{conn: w.Conn, addr: w.LocalAddr()}
	if !w.failed && w.header.Get("Connection") != "close" {
		_ = server.Serve(l) // it returns at the second Accept, or at once if the server is stopping
	}
	if l.conn != nil {
		_ = l.conn.Close()
	}
}

// returned is a listener with one connection.
type returned struct {
	conn net.Conn // nil once accepted
	addr net.Addr
}

func (l *returned) Accept() (conn net.Conn, err error) {
	if conn, l.conn = l.conn, nil; conn == nil {
		return nil, net.ErrClosed
	}
	return conn, nil
}

func (l *returned) Addr() net.Addr { return l.addr }
func (*returned) Close() error     { return nil }

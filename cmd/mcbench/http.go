package main

import (
	"bytes"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strconv"

	"mcstore.example/mcstore/httpapi/oma"
)

// httpWire speaks as much HTTP/1.1 as mcstore's answers need.
type httpWire struct {
	wire
	host, token string
}

// do sends a request, and leaves the body of the answer in response.
func (w *httpWire) do(method, path, contentType string, body []byte, wantStatus int) error {
	w.request = fmt.Appendf(w.request[:0], "%s %s HTTP/1.1\r\nHost: %s\r\nAuthorization: Bearer %s\r\n", method, path, w.host, w.token)
	if method != http.MethodGet {
		w.request = fmt.Appendf(w.request, "Content-Type: %s\r\nContent-Length: %d\r\n", contentType, len(body))
	}
	w.request = append(append(w.request, "\r\n"...), body...)
	if _, err := w.conn.Write(w.request); err != nil {
		return err
	}
	status, err := w.readResponse()
	if err != nil {
		return fmt.Errorf("%s %s: %w", method, path, err)
	}
	if status != wantStatus {
		return w.wrongAnswer(fmt.Sprintf("the status %d and not %d", wantStatus, status))
	}
	return nil
}

func (w *httpWire) get(path string) error { return w.do(http.MethodGet, path, "", nil, http.StatusOK) }

func (w *httpWire) post(path string, doc oma.Document, wantStatus int) error {
	return w.do(http.MethodPost, path, oma.JSON.MediaType(), oma.Encode(oma.JSON, doc), wantStatus)
}

func (w *httpWire) readResponse() (status int, err error) {
	length := 0
	for {
		line, err := w.in.ReadSlice('\n')
		if err != nil {
			return 0, err
		}
		name, rest, _ := bytes.Cut(bytes.TrimSpace(line), []byte(" "))
		switch string(name) {
		case "HTTP/1.1":
			code, _, _ := bytes.Cut(rest, []byte(" "))
			status, err = strconv.Atoi(string(code))
		case "Content-Length:":
			length, err = strconv.Atoi(string(rest))
		case "Transfer-Encoding:":
			err = fmt.Errorf("the answer is %s, which this client does not read", rest)
		case "":
			w.response = slices.Grow(w.response[:0], length)[:length]
			_, err = io.ReadFull(w.in, w.response)
			return status, err
		}
		if err != nil {
			return 0, err
		}
	}
}

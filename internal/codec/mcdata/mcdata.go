// Package mcdata reads and writes the bodies of MCData requests: the binary messages of
// TS 24.282 clause 15 and the XML documents of its annex D. A [Communication] gathers the
// bodies of one request and says what can be searched in them.
//
// Decoders are lenient and encoders strict. Nothing here decrypts or checks a signature.
package mcdata

import "errors"

// The media types of the bodies.
const (
	MediaSignalling    = "application/vnd.3gpp.mcdata-signalling"
	MediaPayload       = "application/vnd.3gpp.mcdata-payload"
	MediaInfo          = "application/vnd.3gpp.mcdata-info+xml"
	MediaLocation      = "application/vnd.3gpp.mcdata-location-info+xml"
	MediaCommandList   = "application/vnd.3gpp.mcdata-msgstore-ctrl-request+xml"
	MediaResourceLists = "application/resource-lists+xml"
)

var (
	// ErrMalformed means that a body breaks its format, or that a value does not fit in it.
	ErrMalformed = errors.New("malformed MCData body")
	// ErrUnsupported means a binary message of a type that is not one of the [MessageType] constants.
	ErrUnsupported = errors.New("unsupported MCData message type")
	// ErrProtected means a protected or authenticated binary message (TS 33.180 §8.5). Keep it as it is.
	ErrProtected = errors.New("protected MCData message")
	// ErrEncrypted means an XML body with encrypted content. SIP answers it with warning 140.
	ErrEncrypted = errors.New("encrypted XML content")
)

package console

import (
	"bytes"
	"io"
	"net/http"
	"strconv"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/httpapi/internal/download"
	"mcstore.example/mcstore/httpapi/internal/rest"
	"mcstore.example/mcstore/projections/audit"
)

const (
	maxPreviewBytes = 16 << 20
	sniffBytes      = 512
)

func (con *console) registerFiles() {
	query := []string{"box", "object", "part", "at"}
	con.get("consoleDownloadFile", "file", rest.ByAuditor, query, con.downloadFile)
	con.get("consolePreviewImage", "image", rest.ByAuditor, query, con.previewImage)
}

func (con *console) payload(v *visit) (domain.Payload, error) {
	at, err := audit.ParseMoment("at", v.param("at"))
	if err != nil {
		return domain.Payload{}, err
	}
	id, err := domain.ParseObjectID(v.param("object"))
	if err != nil {
		return domain.Payload{}, err
	}
	return con.Audit.Payload(v.Context(), v.Box, id, at)
}

func (con *console) downloadFile(v *visit) error {
	payload, err := con.payload(v)
	if err != nil {
		return err
	}
	return download.Part(v.Call, con.Mailbox, payload, v.param("part"))
}

// previewImage shows a part only if its bytes, whatever its sender called them, begin as a raster image.
func (con *console) previewImage(v *visit) error {
	payload, err := con.payload(v)
	if err != nil {
		return err
	}
	noImage := &problem{http.StatusNotFound, "That part is not a picture that the console shows. Download it instead."}
	number, err := strconv.Atoi(v.param("part"))
	if err != nil || number < 1 || number > len(payload.Parts) || !payload.Parts[number-1].Stored() {
		return noImage
	}
	body := payload.Parts[number-1].Body
	content, err := con.Mailbox.Open(v.Context(), body)
	if err != nil {
		return err
	}
	defer content.Close()
	head, err := io.ReadAll(io.LimitReader(content, sniffBytes))
	if err != nil {
		return err
	}
	sniffed := audit.Part{ContentType: http.DetectContentType(head), SHA256: body.SHA256}
	if !sniffed.IsImage() || body.Size > maxPreviewBytes {
		return noImage
	}
	v.Header().Set("Content-Type", sniffed.ContentType)
	v.Header().Set("Content-Length", strconv.FormatInt(body.Size, 10))
	_, err = io.Copy(v.Writer(), io.MultiReader(bytes.NewReader(head), content))
	return err
}

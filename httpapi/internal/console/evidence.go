package console

import (
	"net/http"

	"mcstore.example/mcstore/httpapi/internal/rest"
	"mcstore.example/mcstore/projections/proof"
)

func (con *console) registerEvidence() {
	con.get("consoleCheckChain", "evidence", rest.ByAuditor, []string{"box"}, con.evidence, "from", "until")
	con.get("consoleExportEvidence", "bundle", rest.ByAuditor, []string{"box", "from", "until"}, con.downloadBundle)
	con.get("consoleGetPublicKey", "key", rest.ByAuditor, nil, func(v *visit) error {
		return v.saveText("mcstore.pub", []byte(con.Proofs.Key().String()+"\n"))
	})
	con.get("consoleGetCheckpoint", "checkpoint", rest.ByAuditor, nil, func(v *visit) error {
		checkpoint, err := con.Proofs.Checkpoint(v.Context())
		if err != nil {
			return err
		}
		return v.saveText("checkpoint.txt", checkpoint.Signed)
	})
}

type evidencePage struct {
	proof.ChainCheck
	Checked     int64
	Signed, Key string
}

func (con *console) evidence(v *visit) error {
	f, err := con.boxFrame(v, "Evidence")
	if err != nil {
		return err
	}
	check, err := con.Proofs.CheckChain(v.Context(), v.Box)
	if err != nil {
		return err
	}
	v.render(http.StatusOK, "evidence", f, evidencePage{check, int64(check.Events), string(check.Checkpoint.Signed), con.Proofs.Key().String()})
	return nil
}

func (con *console) downloadBundle(v *visit) error {
	period, err := v.period()
	if err != nil {
		return err
	}
	export, err := con.Proofs.Export(v.Context(), v.Box, period.From, period.Until, v.Actor.ID)
	if err != nil {
		return err
	}
	v.saveAs(export.FileName)
	v.Header().Set("Content-Type", "application/zip")
	return export.Write(v.Context(), v.Writer())
}

func (v *visit) saveAs(fileName string) {
	v.Header().Set("Content-Disposition", `attachment; filename="`+fileName+`"`)
}

func (v *visit) saveText(fileName string, text []byte) error {
	v.saveAs(fileName)
	return v.ReplyBytes(http.StatusOK, "text/plain; charset=utf-8", text)
}

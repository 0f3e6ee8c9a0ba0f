// Package nms tests the objects and folders of the NMS API through HTTP, on whole nodes.
//
// Its client is written with the standard library alone, so that a fault in the store's
// own codec cannot cancel itself out.
package nms

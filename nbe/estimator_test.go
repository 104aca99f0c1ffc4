package nbe

import "testing"

func TestOnlyMethodsWithAConstantGainNeedOne(t *testing.T) {
	for _, method := range Methods() {
		config := PaperConfig(method, 2)
		config.Gain = nil
		_, err := New(method, config)
		if needed := method != NBE && method != LSE; (err != nil) != needed {
			t.Errorf("%s without a gain: %v", method, err)
		}
	}
}

package model

var ArmSpec, ArmTorques = armSpec, armTorques

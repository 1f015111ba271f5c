// The inverse Fourier transform of a state that holds 101101. It needs routing on any real chip.
OPENQASM 2.0;
include "qelib1.inc";

qreg q[6];
creg c[6];

h q;
u1(1 * pi / 1) q[0];
u1(1 * pi / 2) q[1];
u1(5 * pi / 4) q[2];
u1(13 * pi / 8) q[3];
u1(13 * pi / 16) q[4];
u1(45 * pi / 32) q[5];

h q[0];
cu1(-pi / 2) q[0], q[1];
cu1(-pi / 4) q[0], q[2];
cu1(-pi / 8) q[0], q[3];
cu1(-pi / 16) q[0], q[4];
cu1(-pi / 32) q[0], q[5];

h q[1];
cu1(-pi / 2) q[1], q[2];
cu1(-pi / 4) q[1], q[3];
cu1(-pi / 8) q[1], q[4];
cu1(-pi / 16) q[1], q[5];

h q[2];
cu1(-pi / 2) q[2], q[3];
cu1(-pi / 4) q[2], q[4];
cu1(-pi / 8) q[2], q[5];

h q[3];
cu1(-pi / 2) q[3], q[4];
cu1(-pi / 4) q[3], q[5];

h q[4];
cu1(-pi / 2) q[4], q[5];

h q[5];

measure q -> c;

function mpc = four_bus
% A made-up network that uses every column: Müller's tap changer, a 3° shifter and an outage.
mpc.version = '2';
mpc.baseMVA = 100;

%	bus	type	Pd	Qd	Gs	Bs	area	Vm	Va	kV	zone	Vmax	Vmin
mpc.bus = [
	10	3	0	0	0	0	1	1.04	0	230	1	1.1	0.9;
	20	2	20.5	8	0	0	1	1.02	-1.5	230	1	1.08	0.92;
	7	1	90	30	1.5	12	2	1	-4	115	3	1.06	0.94;
	40	1	45	-5.25	0	0	2	0.99	-5	115	3	1.05	0.95;
];

%	bus	Pg	Qg	Qmax	Qmin	Vg	mBase	status	Pmax	Pmin
mpc.gen = [
	10	100	5	Inf	-Inf	1.04	100	1	250	10;
	20	60	2	50	-40	1.02	80	1	90	5;
	20	15	0	10	-10	1.02	20	0	25	0;
];

%	from	to	r	x	b	rateA	rateB	rateC	ratio	angle	status	angmin	angmax
mpc.branch = [
	10	20	0.01	0.06	0.04	150	160	170	0	0	1	-30	25;
	10	7	0.002	0.08	0	120	0	0	0.98	0	1	-360	360;
	20	40	0.003	0.1	0	80	0	0	1.02	3	1	-360	360;
	7	40	0.03	0.12	0.02	0	0	0	0	0	1	-360	360;
	7	40	0.04	0.15	0.02	0	0	0	0	0	0	-360	360;
];

mpc.gencost = [
	2	0	0	3	0.02	14	100	0	0	0;
	1	0	0	3	5	80	50	800	90	1700;
	2	0	0	2	30	0	0	0	0	0;
];

mpc.bus_name = {
	'North';
	'King''s Lynn';
	'Zürich 50% share';
	'South';
};

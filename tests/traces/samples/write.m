% Save one run of lasso.toml in each of Octave's usual ways.
M = [3 1 0; 1 4 1; 0 1 2];
b = [-5; 3; -1];
x = [1; 2; 3];
for k = 1:7
  v = x(:, k) - (M * x(:, k) + b) / 7;
  x(:, k + 1) = sign(v) .* max(abs(v) - 1 / 14, 0);
end
function shown(name, text)
  file = fopen(["octave/" name], "w");
  fputs(file, text);
  fclose(file);
end
save_header_format_string("# Created by Octave");
[~] = mkdir("octave");

shown("disp.txt", evalc("disp(x')"));
shown("disp-wrapped.txt", evalc("disp(x)"));
shown("display.txt", evalc("x"));
shown("disp-loop.txt", evalc("for k = 1:8, disp(x(:, k)'), end"));
shown("display-loop.txt", evalc("for k = 1:8, xk = x(:, k), end"));
shown("mat2str.txt", mat2str(x'));
format long
shown("long.txt", evalc("x"));
format short

note = "a run"; gamma = 1 / 7; S = sparse(M); steps = 0:7; done = true; f = @(t) t; z = 1i;
run = struct("x", x, "name", note, "options", struct("tol", 1e-9));
save octave/text.mat x
save octave/text-workspace.mat note gamma S steps done f z M b x
save octave/text-struct.mat run
save -zip octave/zip.mat x note
save -v7 -zip octave/zip-v7.mat x
save -ascii -double octave/ascii.txt x
save -v7 octave/workspace.mat note gamma S steps done z M b x
save -v4 octave/v4.mat x
save -hdf5 octave/hdf5.mat x note run
save -binary octave/binary.mat x
dlmwrite("octave/dlmwrite.csv", x');
states = x;
x = sparse(states);
save octave/text-sparse.mat x
save -v7 octave/sparse.mat x
x = cell(1, 20);
x(1:8) = num2cell(states, 1);
save octave/text-cells.mat x
save -v7 octave/cells.mat x
history = struct("x", num2cell(states, 1));
save octave/text-structs.mat history
save -v7 octave/structs.mat history

function [code, printed, notes] = zfpa_run(varargin)
%ZFPA_RUN Run the zfpa command with these words as its arguments.
%   ZFPA_RUN('verify', 'truth') shows the command's notes, such as how it read a file, and then its
%   results. Bad input raises an error with the command's own message. A number or a vector
%   becomes text, as in ZFPA_RUN('generate', 'paper-1', '--count', 50, '--out', 'truth').
%
%   [CODE, PRINTED, NOTES] = ZFPA_RUN(...) returns the exit code, the results and the notes. What
%   is returned is not shown.
%
%   It runs the zfpa in this clone's .venv, or else the one on the path. For another, say where it
%   is: setenv('ZFPA', '/path/to/.venv/bin/zfpa').

persistent has_run
if isempty(has_run)
    has_run = true;
    fprintf('Starting zfpa. After installing, a large job compiles first, which shows only at its end.\n');
    if exist('OCTAVE_VERSION', 'builtin')
        fflush(stdout);
    end
end

program = zfpa_program();
words = cellfun(@quoted, [{program}, varargin], 'UniformOutput', false);
results = tempname();
cleanup = onCleanup(@() delete(results));
[code, notes] = system([strjoin(words, ' '), ' 2>&1 1>', quoted(results)]);
printed = fileread(results);
if any(code == [127 9009])   % a shell's codes for an unknown command
    error('zfpa:missing', ['Cannot find %s. Install the package, and say where its command is: ', ...
                           'setenv(''ZFPA'', ''/path/to/.venv/bin/zfpa'').'], program);
end
% 1 is a check that failed and 3 an infeasible problem. Both come with results.
if code ~= 0 && (~any(code == [1 3]) || isempty(printed))
    error('zfpa:failed', '%s', strtrim(notes));
end
if nargout < 3
    fprintf('%s', notes);
end
if nargout < 2
    fprintf('%s', printed);
end
end

function program = zfpa_program()
program = getenv('ZFPA');
if ~isempty(program)
    return
end
clone = fileparts(fileparts(fileparts(mfilename('fullpath'))));
if ispc()
    program = fullfile(clone, '.venv', 'Scripts', 'zfpa.exe');
else
    program = fullfile(clone, '.venv', 'bin', 'zfpa');
end
if ~exist(program, 'file')
    program = 'zfpa';
end
end

function word = quoted(word)
if isnumeric(word) && isreal(word) && isvector(word)
    word = sprintf('%.17g,', word);
    word = word(1:end - 1);
elseif (ischar(word) && size(word, 1) <= 1) || (isa(word, 'string') && isscalar(word))
    word = char(word);
else
    error('zfpa:options', 'Each argument must be text, a real number or a vector, not a %s %s.', ...
          mat2str(size(word)), class(word));
end
if ispc()
    word = ['"', strrep(word, '"', '""'), '"'];
else
    word = ['''', strrep(word, '''', '''\'''''), ''''];
end
end

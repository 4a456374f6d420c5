function answer = zfpa_solve(values, varargin)
%ZFPA_SOLVE Certified power allocation, through the command zfpa solve.
%   ANSWER = ZFPA_SOLVE(VALUES, NAME, VALUE, ...) takes complex channels or a real matrix. Each
%   NAME is a flag of zfpa solve, and each VALUE is text, a number or an array.
%
%       answer = zfpa_solve(G, 'as', 'gain', 'budget', 10, 'min-rates', [0 0 3]);
%       answer = zfpa_solve(H, 'axes', 'users,antennas,subchannels', 'budget', '46dBm', ...
%                           'snr-db', 10, 'selection', 'proven');
%       answer = zfpa_solve(H, 'axes', 'subchannels,users,antennas', 'budget', 10, ...
%                           'selection', schedule);   % logical, subchannels x users
%
%   ANSWER has the fields status, message, objective (bits per channel use), power (subchannels x
%   users, in the budget's unit), rates, theta and delta. With 'selection', 'proven' it also has
%   schedule, upper_bound and joint_gap. What an infeasible problem lacks is NaN.

if mod(numel(varargin), 2) ~= 0
    error('zfpa:options', 'Options come in pairs of a name and a value.');
end
folder = tempname();
mkdir(folder);
cleanup = onCleanup(@() remove_folder(folder));
problem_file = fullfile(folder, 'problem.mat');
answer_file = fullfile(folder, 'answer.mat');

% These flags can name a variable, so their arrays travel in the file. Other lists go as text.
by_variable = {'noise', 'weights', 'min-rates', 'antenna-budget', 'subchannel-budget', ...
               'selection', 'imag'};
arrays.values = values;
flags = {};
for i = 1:2:numel(varargin)
    name = strrep(char(varargin{i}), '_', '-');
    value = varargin{i + 1};
    if (isnumeric(value) || islogical(value)) && any(strcmp(name, by_variable))
        variable = strrep(name, '-', '_');
        arrays.(variable) = full(double(value));
        value = variable;
    end
    flags = [flags, {['--', name], value}]; %#ok<AGROW>
end
save(problem_file, '-struct', 'arrays', '-v7');

[~, ~] = zfpa_run('solve', problem_file, '--var=values', flags{:}, '--out', answer_file);
answer = load(answer_file);
end

function remove_folder(folder)
delete(fullfile(folder, '*.mat'));
rmdir(folder);
end

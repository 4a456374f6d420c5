% Judge a scheduler written in MATLAB or Octave against the best schedules, and their bounds.
% It writes channels.mat, cells, schedules.mat and schedules.json into the current folder.

% Your channels go here: instances x subchannels x users x antennas.
rng(0);
H = (randn(10, 8, 6, 2) + 1i * randn(10, 8, 6, 2)) / sqrt(2);
save('channels.mat', 'H', '-v7');
zfpa_run('generate', '--channels', 'channels.mat', '--axes', 'batch,subchannels,users,antennas', ...
         '--budget', 80, '--selection', 'proven', '--method', 'exact', '--out', 'cells');

% Your scheduler goes here. This one serves the strongest user of each subchannel alone.
strength = sum(abs(H) .^ 2, 4);
schedule = strength == max(strength, [], 3);   % instances x subchannels x users
% To have your own powers judged too, save them as power in place of schedule.
save('schedules.mat', 'schedule', '-v7');

zfpa_run('validate', 'cells', '--selection', 'schedules.mat', '--summary', 'schedules.json');

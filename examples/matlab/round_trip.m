% Judge a heuristic written in MATLAB or Octave against certified optima.
% It writes truth, truth.mat, mine.mat and summary.json into the current folder.

zfpa_run('generate', 'paper-1', '--count', 20, '--method=exact', '--out=truth');
zfpa_run('export', 'truth', 'truth.mat');
truth = load('truth.mat');

% Instances come first: beta and power are instances x subchannels x users.
[count, n_subchannels, n_users] = size(truth.beta);
power = zeros(count, n_subchannels, n_users);
for i = 1:count
    beta = reshape(truth.beta(i, :, :), n_subchannels, n_users);

    % Your heuristic goes here. This one gives every scheduled pair the same power.
    scheduled = beta > 0;
    power(i, :, :) = scheduled * truth.budget(i) / nnz(scheduled);
end
save('mine.mat', 'power', '-v7');

zfpa_run('validate', 'truth', '--allocations=mine.mat', '--summary=summary.json');

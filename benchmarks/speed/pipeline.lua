-- Has wrk send its requests in batches of the depth that follows "--".
function init(args)
  batch = wrk.format():rep(tonumber(args[1]))
end

function request()
  return batch
end

global using Pagetide.Core.Control;
global using Pagetide.Core.Cpus;
global using Pagetide.Core.Discovery;
global using Pagetide.Core.Policies;
global using Pagetide.Core.Reclaim;
global using Pagetide.Core.Sampling;
global using Pagetide.Core.Streams;
global using Pagetide.Core.Text;

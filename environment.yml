# conda env create -f environment.yml, from the top of the checkout. This file has not been tried.
name: glsg
channels: [conda-forge]
dependencies:
  - python>=3.10
  - openmpi
  - mpi4py>=4.0
  - mpi4py-fft>=2.0.6
  - h5py>=3.12=mpi_openmpi_*
  - cf_xarray
  - cftime
  - h5netcdf
  - hdf5plugin
  - netcdf4
  - pint
  - zarr
  - matplotlib-base
  - numba
  - numpy>=2.0
  - psutil
  - scipy
  - tqdm
  - xarray
  - pip
  - pip: ["."]
